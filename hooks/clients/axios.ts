import type { ClientRequest } from 'node:http';
import type { LiveAttempt } from '../../src/agent/calls/attempt';
import { type Call, startCall } from '../../src/agent/calls/call';
import { syntheticError } from '../../src/agent/describe/failure';
import { findHeader, type RawHeaders } from '../../src/agent/describe/headers/index';
import { callSites } from '../../src/agent/describe/stack/sites';
import { warnBlind } from '../../src/agent/runtime/blind-spot';
import { nextTick } from '../../src/shared/builtins';
import { packageOf } from '../../src/shared/package-of';
import type { Hook } from '../patching/hook';
import { guarded, type Patches } from '../patching/patches';
import { slot } from '../patching/slot';
import { type FetchRequest, fetchTransport } from './fetch/transport';
import { type HttpRequest, httpTransport } from './node-http/transport';
import { http2Transport } from './node-http2/transport';

/** What the http adapter of axios 0.x and 1.x passes to Node, through follow-redirects 1.x. */
interface AdapterOptions {
  /** One object for all the redirects of a call. */
  readonly beforeRedirects?: object;
  /** `{ http, https }`; every axios has it, and one object serves all the redirects of a call. */
  readonly agents?: object;
  /** Set by follow-redirects, so absent with `maxRedirects: 0`. */
  readonly nativeProtocols?: object;
}

/** follow-redirects' request, which the app holds in place of each native one. */
interface Redirectable {
  readonly _options?: AdapterOptions;
  listenerCount(name: string): number;
}

const DEFAULT_ACCEPT = 'application/json, text/plain, */*';
const calls = slot<Call>();

export const axiosHook: Hook = {
  name: 'axios',
  install(patches) {
    httpTransport.claim(patches, (request) => claimHttp(patches, request));
    http2Transport.claim(patches, ({ headers }) => (hasAxiosDefaults(headers) ? startCall('axios') : undefined));
    fetchTransport.claim(patches, (request) => (isFromFetchAdapter(request) ? startCall('axios') : undefined));
  },
};

function callKey(options: AdapterOptions | undefined): object | undefined {
  if (options?.beforeRedirects) return options.beforeRedirects;
  // Early 0.x releases have no `beforeRedirects`, and go by this set of keys.
  return options?.agents && 'auth' in options && 'agent' in options ? options.agents : undefined;
}

function claimHttp(patches: Patches, { request, options }: HttpRequest): Call | undefined {
  const key = callKey(options as AdapterOptions);
  if (!key) return void checkUnclaimed(request, options);
  const known = calls.get(key);
  if (known && !known.ended) return known;

  const call = startCall('axios');
  call.onAttemptEnd = detectSizeLimit;
  if (options.nativeProtocols) {
    if (known) calls.set(key, call);
    else calls.add(key, call);
    call.onResponse = holdOnRedirect;
    // follow-redirects links its request to the native one only after the constructor returns.
    if (!call.scope.silenced) nextTick(guarded, () => watchRedirectable(patches, request, call));
  }
  return call;
}

/** A request with axios's User-Agent, and axios on its stack, should have been known by its options. */
function checkUnclaimed(request: ClientRequest, options: HttpRequest['options']): void {
  if (options.maxBodyLength === undefined || !String(request.getHeader('user-agent')).startsWith('axios/')) return;
  if (isOnStack()) warnBlind('axios', 'its requests show as node:http');
}

function isOnStack(): boolean {
  return callSites().some((site) => packageOf(site.getFileName() ?? '') === 'axios');
}

/** At `maxContentLength`, axios destroys the response and passes no error. */
function detectSizeLimit(attempt: LiveAttempt): void {
  if (attempt.outcome !== 'aborted' || !callSites().some((site) => site.getFunctionName() === 'handleStreamData'))
    return;
  attempt.blame(syntheticError('ERR_BAD_RESPONSE', 'The response is larger than maxContentLength'));
}

function holdOnRedirect(attempt: LiveAttempt, call: Call): void {
  if (attempt.location !== undefined) call.hold();
}

function watchRedirectable(
  patches: Patches,
  request: ClientRequest & { _redirectable?: Redirectable },
  claimed: Call,
): void {
  const prototype: object | undefined = request._redirectable && Object.getPrototypeOf(request._redirectable);
  // Were the link gone, nothing would release a call that stops at a redirect.
  if (!request._redirectable?._options && request.writableEnded) {
    claimed.onResponse = undefined;
    warnBlind('axios', 'its redirects cannot be grouped');
  }
  if (!prototype || !patches.isNew(prototype)) return;
  patches.before(prototype, 'emit', (self: Redirectable, name: string, value: unknown) => {
    if (name !== 'response' && name !== 'error' && name !== 'timeout') return;
    const key = callKey(self._options);
    const call = key && calls.get(key);
    if (name === 'response') call?.release();
    else if (name === 'error') call?.fail(value);
    // Without a timeout, axios sets one of 0 ms that nobody listens for.
    else if (call?.attempt && self.listenerCount(name) > 0) call.attempt.timedOut = true;
  });
}

/** An app can replace each of these, but hardly all three. */
function hasAxiosDefaults(headers: RawHeaders): boolean {
  return Boolean(
    findHeader(headers, 'user-agent')?.startsWith('axios/') ||
      findHeader(headers, 'accept') === DEFAULT_ACCEPT ||
      findHeader(headers, 'accept-encoding')?.startsWith('gzip, compress, deflate'),
  );
}

function isFromFetchAdapter({ headers, args }: FetchRequest): boolean {
  // The adapter passes a Request and options, and a mock passes on the Request alone.
  if (args && typeof args[0] === 'string') return false;
  const agent = findHeader(headers, 'user-agent');
  if (agent?.startsWith('axios/')) return true;
  // axios always sends a User-Agent, so undici's own rules it out.
  if (!args || agent === undefined || agent === 'node' || agent === 'undici') return false;
  return findHeader(headers, 'accept') === DEFAULT_ACCEPT || (args.length === 2 && isOnStack());
}
