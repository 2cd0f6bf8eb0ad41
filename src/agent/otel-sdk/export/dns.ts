// A process cannot exit while the system looks up a name for it, which takes 10 s or more where the name server does
// not answer. So the export at exit first asks that server with a query that can be given up.

/** Whether a collector is named by a host on which the name server keeps silent. Any answer will do, even "unknown". */
export async function isNameServerSilent(timeout: number): Promise<boolean> {
  const resolver = new (process.getBuiltinModule('node:dns').promises.Resolver)({ timeout, tries: 1 });
  const errors = await Promise.all(namesToLookUp().map((name) => resolver.resolve4(name).catch((error) => error)));
  return errors.length > 0 && errors.every(({ code }) => code === 'ETIMEOUT');
}

function namesToLookUp(): string[] {
  const variables = Object.entries(process.env);
  // Behind a proxy, the collector's name need not be known here.
  if (variables.some(([name, value]) => value && /^https?_proxy$/i.test(name))) return [];
  const local = localNames();
  return variables
    .filter(([name]) => /^OTEL_EXPORTER_\w+_ENDPOINT$/.test(name))
    .flatMap(([, url = '']) => /^\s*(?!unix:)(?:\w+:\/\/)?([\w.-]+)(?::\d+)?(?:\/(?!\/)|\s*$)/.exec(url)?.[1] ?? [])
    .filter((host) => !/^[\d.]+$/.test(host) && !local.includes(host));
}

function localNames(): string[] {
  try {
    return ['localhost', ...process.getBuiltinModule('node:fs').readFileSync('/etc/hosts', 'utf8').split(/\s+/)];
  } catch {
    return ['localhost'];
  }
}
