import type { Caller } from '../contract/event';
import { callSites, foreignSites, packageOf } from './stack';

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

export function findCaller(): Caller | undefined {
  for (const site of foreignSites(callSites())) {
    const name = site.getFileName() ?? '';
    const owner = packageOf(name);
    if (owner !== undefined && PLUMBING.test(owner)) continue;
    const file = name.startsWith('file:') ? process.getBuiltinModule('node:url').fileURLToPath(name) : name;
    const line = site.getLineNumber() ?? 0;
    return Object.freeze(owner === undefined ? { file, line } : { package: owner, file, line });
  }
  return undefined;
}
