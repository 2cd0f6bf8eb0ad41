import type { Caller } from './event';

const STACK_DEPTH = 64;

/** HTTP clients and what sits inside them. The caller is the first code above these. */
const PLUMBING = new RegExp(
  `^(?:${[
    'axios',
    'follow-redirects',
    'got',
    'undici',
    'node-fetch',
    'cross-fetch',
    'ky',
    'superagent',
    'http2-wrapper',
    'cacheable-request',
    'p-cancelable',
    'agent-base',
    'agentkeepalive',
    '[\\w-]*proxy-agent',
    'nock',
    '@mswjs/interceptors',
    'dd-trace',
    '@opentelemetry/(?:api|context-async-hooks|instrumentation[\\w-]*)',
    'http-instrumentation',
  ].join('|')})$`,
);

/** The current stack as V8's call sites, past any `prepareStackTrace` that the app has set. */
export function callSites(): NodeJS.CallSite[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: NodeJS.CallSite[] } = {};
  try {
    Error.prepareStackTrace = (_, sites) => sites;
    Error.stackTraceLimit = STACK_DEPTH;
    Error.captureStackTrace(holder);
    return Array.isArray(holder.stack) ? holder.stack : [];
  } catch {
    // `Error` is read-only under --frozen-intrinsics.
    return [];
  } finally {
    Reflect.set(Error, 'prepareStackTrace', prepareStackTrace);
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  }
}

export function findCaller(): Caller | undefined {
  const sites = callSites();
  const ownFile = sites[0]?.getFileName() ?? '';
  // A linked or unpacked copy of this package is not under node_modules, so it goes by its folder.
  const ownPrefix = ownFile.replace(/(?<=[\\/]dist[\\/])[^\\/]+$/, '');
  for (const site of sites) {
    const name = site.getFileName();
    if (!name || name.startsWith('node:') || name.startsWith(ownPrefix)) continue;
    const owner = packageOf(name);
    if (owner !== undefined && PLUMBING.test(owner)) continue;
    const file = name.startsWith('file:') ? process.getBuiltinModule('node:url').fileURLToPath(name) : name;
    const line = site.getLineNumber() ?? 0;
    return Object.freeze(owner === undefined ? { file, line } : { package: owner, file, line });
  }
  return undefined;
}

/** The last `node_modules` counts: pnpm and nested installs put the real name after it. */
export function packageOf(file: string): string | undefined {
  const at = file.lastIndexOf('node_modules');
  if (at === -1) return undefined;
  return /^node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/.][^\\/]*)[\\/]/.exec(file.slice(at))?.[1]?.replace('\\', '/');
}
