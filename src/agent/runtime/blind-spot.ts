import { version } from '../../../package.json';
import { readText } from '../../shared/files';
import { warnOnce } from './warn';

const MOST_COPIES = 10;

const sources = new Map<string, object>();

/** Says once for each client that the agent cannot see it in full, with the versions that a bug report needs. */
export function warnBlind(client: string, what: string): void {
  if (sources.has(client)) return;
  const source = {};
  sources.set(client, source);
  warnOnce(source, `${client} is not fully observed`, `${what} (${describeVersions(client).join(', ')})`);
}

function describeVersions(client: string): string[] {
  const { bun, deno, node, undici } = process.versions;
  const runtime = bun ? `Bun ${bun}` : deno ? `Deno ${deno}` : `Node ${node}`;
  const library = client === 'fetch' ? 'undici' : client;
  const builtIn = library === 'undici' && undici ? [`its undici ${undici}`] : [];
  return [`http-instrumentation ${version}`, runtime, ...builtIn, ...installedVersions(library)];
}

/** Of the copies that `require` has loaded, or else of the one that the app would get. */
function installedVersions(name: string): string[] {
  const { _cache: cache = {} } = process.getBuiltinModule('node:module') as { _cache?: object };
  const folder = new RegExp(`^.*node_modules[\\\\/]${name}(?=[\\\\/])`);
  const loaded = new Set(Object.keys(cache).flatMap((file) => folder.exec(file) ?? []));
  return [...(loaded.size > 0 ? loaded : [`node_modules/${name}`])].slice(0, MOST_COPIES).flatMap((home) => {
    try {
      return `${name} ${JSON.parse(readText(`${home}/package.json`)).version}`;
    } catch {
      return [];
    }
  });
}
