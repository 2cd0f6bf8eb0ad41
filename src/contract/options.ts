import type { RequestStart } from './event';

export const HOOK_NAMES = ['node:http', 'node:http2', 'undici', 'fetch', 'axios', 'got'] as const;

export type HookName = (typeof HOOK_NAMES)[number];

/**
 * - A string is the name of a query parameter or header, in any letter case.
 * - A RegExp, or `"/pattern/flags"` in JSON, is tried on names, values and path segments.
 * - A function gets the URL with the defaults already removed, and returns it with more removed.
 * - `{ value }` is a secret itself, such as one from a vault, and is removed wherever it stands.
 */
export type RedactRule = string | RegExp | { readonly value: string } | ((uri: string) => string);

export interface HostRule {
  /**
   * An exact host with or without a port, a wildcard for its subdomains, or a RegExp
   * (`"/pattern/"` in JSON) that is tried on the host and on `host:port`.
   * @example '*.myshopify.com'
   */
  match: string | RegExp;
  /**
   * The `service` of calls to these hosts.
   * @default the host
   */
  service?: string;
  /**
   * Report no call to these hosts.
   * @default false
   */
  ignore?: boolean;
  /**
   * Templates for paths whose ids are words. `:name` stands for one segment, a last `*` for the rest.
   * @example ['/repos/:owner/:repo', '/files/*']
   */
  routes?: readonly string[];
}

export interface Options {
  /**
   * Install these hooks alone.
   * @default all of them
   * @example ['fetch', 'axios']
   */
  only?: HookName | readonly HookName[];
  /**
   * Leave these hooks out. A library without its hook shows as the client beneath it.
   * @default none
   * @example 'axios'
   */
  except?: HookName | readonly HookName[];
  /**
   * Names, ignores and routes by host. The first rule that matches wins.
   * @default none
   * @example [{ match: '*.myshopify.com', service: 'shopify' }]
   */
  hosts?: readonly HostRule[];
  /**
   * Return true to drop a call.
   * @default nothing is dropped
   * @example (call) => call.route === '/health'
   */
  ignore?: (call: RequestStart) => boolean;
  /**
   * More to redact, on top of the defaults.
   * @default none
   * @example ['customer_ref', /^acme_[a-z0-9]{32}$/]
   */
  redact?: RedactRule | readonly RedactRule[];
  /**
   * For regulated data: every URL that leaves is its origin and route, with no query.
   * @default false
   */
  routesOnly?: boolean;
  /**
   * Record the package, file and line of each call. Costs a stack trace per call.
   * @default false
   */
  caller?: boolean;
  /**
   * Make each request that a node:http, https or http2 server receives the `parent` of its calls.
   * @default false
   */
  parents?: boolean;
  /**
   * Have the log report a call that is still in flight after this many ms.
   * @default off
   * @example 5000
   */
  slowAfter?: number;
  /**
   * Headers to capture. One list serves both directions. Credentials and cookies stay redacted.
   * @default none
   * @example { request: ['accept'], response: ['x-request-id'] }
   */
  headers?: readonly string[] | { request?: readonly string[]; response?: readonly string[] };
}
