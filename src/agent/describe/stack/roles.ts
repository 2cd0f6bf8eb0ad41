// Which packages on a stack did not make the call, though they stand between it and the app's code.

/**
 * - `plumbing` is never the caller.
 * - A `host` runs the app's code and wraps its `fetch`. It is the caller only where nothing else is on the stack.
 * - Any other package, and the app itself, is an `author` of calls.
 */
export type Role = 'plumbing' | 'host' | 'author';

const CLIENTS = [
  'axios',
  'follow-redirects',
  'got',
  'undici',
  'node-fetch',
  'cross-fetch',
  'axios-retry',
  'ky',
  'superagent',
  // Their XMLHttpRequest and fetch.
  'jsdom',
  'happy-dom',
  'http2-wrapper',
  'cacheable-request',
  'p-cancelable',
  'agent-base',
  'agentkeepalive',
  '[\\w-]*proxy-agent',
];
const AGENTS = [
  'dd-trace',
  '@opentelemetry/(?:api|context-async-hooks|instrumentation[\\w-]*)',
  'http-instrumentation',
];
const MOCKS_AND_SPIES = [
  'nock',
  'msw',
  '@mswjs/interceptors',
  '@open-draft/[\\w-]+',
  'until-async',
  'strict-event-emitter',
  'rettime',
  'fetch-mock(?:-jest)?',
  '@fetch-mock/[\\w-]+',
  '(?:jest|vitest)-fetch-mock',
  'axios-mock-adapter',
  'sinon',
  'tinyspy',
];
const TEST_RUNNERS = [
  'jest(?:-(?:circus|cli|each|jasmine2|mock|runner|runtime|worker))?',
  '@jest/[\\w-]+',
  'expect',
  'vitest',
  '@vitest/[\\w-]+',
  'vite-node',
  'tinypool',
  'mocha',
  'ava',
  'jasmine(?:-core)?',
  'tape?',
  '@tapjs/[\\w-]+',
  'libtap',
  'uvu',
];
const HOSTS = ['next', '@sveltejs/kit', 'astro', '@astrojs/runtime', 'vite'];

/** A version that is installed beside another goes by an alias, such as `got11` or `undici-v6`. */
const anyOf = (names: readonly string[]): RegExp => new RegExp(`^(?:${names.join('|')})(?:-?v?\\d+)?$`);
const PLUMBING = anyOf([...CLIENTS, ...AGENTS, ...MOCKS_AND_SPIES, ...TEST_RUNNERS]);
const HOST = anyOf(HOSTS);

/** `name` is `undefined` for the app's own code. */
export function roleOf(name: string | undefined): Role {
  if (name === undefined) return 'author';
  return PLUMBING.test(name) ? 'plumbing' : HOST.test(name) ? 'host' : 'author';
}
