// prom-client goes on under the name @prometheus-io/client. An app may have either, or both.
import type * as PromClient from 'prom-client';
import { loadPeer } from '../load-peer';

/** The two packages have the same API, as far as we use it. */
export type MetricsClient = typeof PromClient;
export type Registry = PromClient.Registry<PromClient.RegistryContentType>;

/** Each `require` has a literal name and its own `try`, so that a bundler takes along the packages that it finds. */
const LOADERS: Readonly<Record<string, () => MetricsClient>> = {
  'prom-client'() {
    try {
      return require('prom-client');
    } catch {
      return loadPeer('prom-client');
    }
  },
  '@prometheus-io/client'() {
    try {
      return require('@prometheus-io/client');
    } catch {
      return loadPeer('@prometheus-io/client');
    }
  },
};

/**
 * The client that makes the metrics, and the registries that get them. If the app passes no registry, and has loaded
 * both packages or neither, we cannot know which default registry it will serve, so the metrics go into both.
 */
export function chooseClient(registry: Registry | undefined): { client: MetricsClient; registries: Registry[] } {
  const names = Object.keys(LOADERS);
  const failures: unknown[] = [];
  const load = (name: string): MetricsClient[] => {
    try {
      return [(LOADERS[name] as () => MetricsClient)()];
    } catch (error) {
      failures.push(error);
      return [];
    }
  };
  const loaded = names.filter(isLoaded).flatMap(load);
  const clients = loaded.length > 0 ? loaded : names.flatMap(load);
  // A registry of another copy of either package takes the metrics too.
  const client = clients.find(({ Registry }) => registry instanceof Registry) ?? clients[0];
  if (!client) {
    throw new Error('@prometheus-io/client or prom-client is not installed; run: npm install @prometheus-io/client', {
      cause: new AggregateError(failures),
    });
  }
  return { client, registries: registry ? [registry] : clients.map(({ register }) => register) };
}

/** Both packages are CommonJS, so they are in this cache also after an `import`. */
function isLoaded(name: string): boolean {
  const { cache } = process.getBuiltinModule('node:module').createRequire(process.execPath);
  return Object.keys(cache).some((file) => file.replaceAll('\\', '/').endsWith(`/node_modules/${name}/index.js`));
}
