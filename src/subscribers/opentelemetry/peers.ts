import type * as Api from '@opentelemetry/api';

export type OpenTelemetryApi = Pick<
  typeof Api,
  'context' | 'createNoopMeter' | 'metrics' | 'propagation' | 'SpanKind' | 'SpanStatusCode' | 'trace'
>;

/** A copy, because the package's exports are getters, which are slow to read for every span. */
export function loadApi(): OpenTelemetryApi {
  const { context, createNoopMeter, metrics, propagation, SpanKind, SpanStatusCode, trace } = requireApi();
  return { context, createNoopMeter, metrics, propagation, SpanKind, SpanStatusCode, trace };
}

function requireApi(): typeof Api {
  // A literal name, so that an app's bundler takes the package along.
  try {
    return require('@opentelemetry/api');
  } catch {
    return loadPeer('@opentelemetry/api');
  }
}

/** Looks beside this package, and then in the app, which differ when the package is linked or run by npx. */
export function loadPeer<Peer>(name: string, install = name): Peer {
  const { createRequire } = process.getBuiltinModule('node:module');
  const places = [...(typeof __filename === 'string' ? [__filename] : []), `${process.cwd()}/`];
  for (const place of places) {
    const load = createRequire(place);
    try {
      load.resolve(name);
    } catch {
      continue;
    }
    return load(name);
  }
  throw new Error(`${name} is not installed; run: npm install ${install}`);
}
