import type { LiveAttempt } from '../../../src/agent/calls/attempt';
import type { Call } from '../../../src/agent/calls/call';
import { isListening } from '../../../src/agent/delivery/audience';
import { findHeader, type RawHeaders } from '../../../src/agent/describe/headers/index';
import { currentSettings } from '../../../src/agent/describe/settings';
import { forgetCaller, noteCaller } from '../../../src/agent/describe/stack/caller';
import { callSites } from '../../../src/agent/describe/stack/sites';
import { isThenable } from '../../../src/agent/runtime/warn';
import { currentScope } from '../../../src/agent/scope/scope';
import { parseUrl } from '../../../src/sanitize/limits';
import { NativePromise, setImmediate, setTimeout } from '../../../src/shared/builtins';
import { takeUnanswered, watchInterceptor } from '../../mocks/interceptors';
import { requestsSeen } from '../../mocks/realms';
import { wrapFetch } from '../../patching/first-use';
import { Transport } from '../../patching/hook';
import { guarded, type Patches } from '../../patching/patches';
import type { Method } from '../../patching/stack-frames';
import { Redirects } from '../shared/redirects';
import { type UndiciRequest, undiciTransport, watchDispatcher } from '../undici/transport';

export interface FetchRequest {
  readonly headers: RawHeaders | null | undefined;
  /** What the global `fetch` was called with, if the call came through it. */
  readonly args: ArrayLike<unknown> | undefined;
}

/** One call of the global `fetch`. */
interface Invocation {
  readonly args: IArguments;
  call: Call | undefined;
}

/**
 * Requests are seen on undici's channels. The global function is wrapped only to learn where a
 * call begins and how it settles, so a `fetch` taken before `initialize()` is reported too.
 */
export const fetchTransport = new Transport<FetchRequest>(install);

const FOREIGN_PROMISE_MS = 1000;

const redirects = new Redirects();
/** `fetch` dispatches its first request before it returns, so no async context is needed. */
let running: Invocation | undefined;
let unwrappedCalls = 0;

function install(patches: Patches): void {
  undiciTransport.claim(patches, claimRequest);
  wrapFetch(patches, wrappedFetch);
  watchInterceptor(patches, 'fetch', (redirected, headers, request) => {
    unwrappedCalls++;
    return redirected ?? fetchTransport.ask({ headers, args: [request] });
  });
}

function claimRequest({ target, headers }: UndiciRequest): Call | undefined {
  // fetch gives every request an Accept-Language. So does undici's WebSocket, which is no call of fetch.
  const language = findHeader(headers, 'accept-language');
  if (language === undefined || findHeader(headers, 'sec-websocket-key') !== undefined) return undefined;

  const invocation = running?.call ? undefined : running;
  const redirected = invocation ? undefined : redirects.take(target, isFollowedNow);
  if (redirected) return redirected;
  // undici 8 sends `Sec-Fetch-Mode` only over https and to loopback.
  if (!invocation && language !== '*' && findHeader(headers, 'sec-fetch-mode') === undefined) return undefined;

  if (!invocation) unwrappedCalls++;
  const call = takeUnanswered(target) ?? fetchTransport.ask({ headers, args: invocation?.args });
  if (call) call.onResponse = invocation ? awaitRedirect : awaitRedirectBriefly;
  if (invocation) invocation.call = call;
  return call;
}

/** A redirect is followed in its call's scope, and without the `fetching` step that starts a new call. */
function isFollowedNow(call: Call): boolean {
  if (call.scope !== currentScope()) return false;
  return call.onResponse === awaitRedirect || !callSites().some((site) => site.getFunctionName() === 'fetching');
}

function awaitRedirect(attempt: LiveAttempt, call: Call): void {
  if (attempt.asksAgain) redirects.expect(call, attempt);
}

/**
 * With no promise to watch, a redirect that is not followed by the next turn will not be. That holds
 * for native promises only: a library's may take a turn for each step.
 */
function awaitRedirectBriefly(attempt: LiveAttempt, call: Call): void {
  if (!attempt.asksAgain) return;
  redirects.expect(call, attempt, true);
  const giveUp = (): void => redirects.giveUp(call, attempt);
  if (globalThis.Promise === NativePromise) setImmediate(guarded, giveUp);
  else setTimeout(guarded, FOREIGN_PROMISE_MS, giveUp).unref();
}

function wrappedFetch(self: unknown, args: IArguments, original: Method): unknown {
  requestsSeen.count++;
  requestsSeen.fetches++;
  if (!isListening() || currentScope().silenced) return Reflect.apply(original, self, args);
  if (args[1]) guarded(() => watchDispatcher(Object.getOwnPropertyDescriptor(args[1], 'dispatcher')?.value));

  const invocation: Invocation = { args, call: undefined };
  const outer = running;
  const unwrappedBefore = unwrappedCalls;
  let result: unknown;
  running = invocation;
  const hasNoted = currentSettings().caller && guarded(noteCaller);
  try {
    result = Reflect.apply(original, self, args);
  } finally {
    running = outer;
    if (hasNoted) forgetCaller();
  }
  // A mock may return anything, and makes no request.
  if (!invocation.call && !isThenable(result)) return result;

  // The app gets the derived promise, so a rejection that it ignores is still unhandled, once.
  return (result as Promise<unknown>).then(
    (response) => {
      const { call } = invocation;
      if (call && redirects.forget(call)) guarded(() => call.release());
      if (call?.attempt && !call.ended) guarded(() => watchBody(call.attempt as LiveAttempt, response));
      return response;
    },
    (error: unknown) => {
      // A wrapper beneath ours may have sent the request later, and then it has been reported.
      guarded(() =>
        reject(invocation.call ?? (unwrappedCalls === unwrappedBefore ? unsent(args, error) : undefined), args, error),
      );
      throw error;
    },
  );
}

/** Held weakly, because `fetch` cancels an unread body when its Response is collected. */
function watchBody(attempt: LiveAttempt, response: unknown): void {
  const held = new WeakRef(response as Response);
  attempt.isUnread = () => held.deref()?.bodyUsed === false && held.deref()?.body?.locked === false;
}

function reject(call: Call | undefined, args: IArguments, error: unknown): void {
  if (!call) return;
  redirects.forget(call);
  call.fail(error, wasAborted(args) ? 'app' : undefined);
}

function wasAborted(args: IArguments): boolean {
  return (
    ((args[1] as RequestInit | undefined)?.signal ?? (args[0] as Partial<Request> | undefined)?.signal)?.aborted ===
    true
  );
}

/** A call that was aborted or refused before its first request, as for a blocked port. Bad arguments are no call. */
function unsent(args: IArguments, error: unknown): Call | undefined {
  const [input, init] = [args[0], args[1]] as [Partial<Request> | undefined, RequestInit | undefined];
  const url = parseUrl(input?.url ?? String(input));
  if (!url?.protocol.startsWith('http') || !(wasAborted(args) || (error as Error | undefined)?.cause)) return undefined;

  const call = fetchTransport.ask({ headers: input?.headers && Object.fromEntries(input.headers), args });
  const method = (init?.method ?? input?.method ?? 'GET').toUpperCase();
  call?.expect({ method, origin: url.origin, path: url.pathname + url.search });
  return call;
}
