// nock 14 and msw 2 replace the global `fetch`, and jsdom's `XMLHttpRequest`, through @mswjs/interceptors. A request
// that they answer reaches no client at all. So the agent follows it where the interceptor hands it to the mock.

import type { Call } from '../../src/agent/calls/call';
import { isListening } from '../../src/agent/delivery/audience';
import type { Target } from '../../src/agent/describe/destination';
import { syntheticError } from '../../src/agent/describe/failure';
import type { RawHeaders } from '../../src/agent/describe/headers/index';
import { findCanceller } from '../../src/agent/describe/stack/canceller';
import { isThenable } from '../../src/agent/runtime/warn';
import { currentScope } from '../../src/agent/scope/scope';
import { parseUrl } from '../../src/sanitize/limits';
import { setImmediate } from '../../src/shared/builtins';
import { Redirects, urlOf } from '../clients/shared/redirects';
import { guarded, type Patches } from '../patching/patches';
import { whenAssigned } from './assignments';
import { watchForMocks } from './inspections';
import { findAmongOldest } from './oldest';
import { mockedFetches, ownValue, type Realm, type RealmState, requestsSeen } from './realms';

/** What a `request` listener is given in @mswjs/interceptors 0.25 to 0.41. */
interface RequestEvent {
  readonly request: Request;
  /** Has `respondWith` and `errorWith`. Before 0.33 there is none, and the request itself has `respondWith`. */
  readonly controller?: object;
}

type Listener = (event: RequestEvent) => unknown;
/** Gives the call for a request. That is `redirected`, if the request follows a mocked redirect. */
type Start = (redirected: Call | undefined, headers: RawHeaders, request: Request) => Call | undefined;

/** What each kind of interceptor replaces. */
const REPLACED = {
  fetch: ({ fetch }: RealmState): unknown => fetch,
  xhr: ({ realm }: RealmState): unknown => 'XMLHttpRequest' in realm && ownValue(realm, 'XMLHttpRequest'),
};

const { runInContext } = process.getBuiltinModule('node:vm');
const redirects = new Redirects();
/** Requests that the mock has looked at and not answered. It is about to let them through. */
const unanswered = new Set<Intercepted>();

/** One request in the hands of the mock's listeners. */
class Intercepted {
  #isDecided = false;

  constructor(
    readonly call: Call,
    readonly target: Target,
    private readonly headers: RawHeaders,
    private readonly request: Request,
  ) {}

  /** True the first time only: the mock answers, fails or lets through a request once. */
  decide(): boolean {
    const isFirst = !this.#isDecided;
    this.#isDecided = true;
    unanswered.delete(this);
    return isFirst;
  }

  respond(response: Response | undefined): void {
    if (response?.type === 'error') this.fail(syntheticError('ERR_MOCKED_NETWORK', 'The mock gave a network error'));
    if (!response || !this.decide()) return;
    const { call } = this;
    call.mocked = true;
    const attempt = call.startAttempt(this.target, this.headers);
    if (!attempt) return;
    attempt.respond(response.status, '1.1', [...response.headers].flat());
    if (attempt.location !== undefined) {
      // To follow a redirect, the interceptor calls `fetch` again at once.
      redirects.expect(call, attempt, true);
      setImmediate(guarded, () => redirects.giveUp(call, attempt));
      if (this.request.redirect === 'error') call.fail(new Error('unexpected redirect'));
    }
    attempt.complete();
  }

  fail(error: unknown): void {
    if (!this.decide()) return;
    this.call.mocked = true;
    this.call.startAttempt(this.target, this.headers);
    const canceller = findCanceller() === 'timer' ? 'timer' : 'app';
    this.call.fail(error, this.request.signal.aborted ? canceller : undefined);
  }

  /** The last listener has returned, or one has thrown. What follows from that happens before the next turn. */
  leaveListeners(thrown?: { readonly error: unknown }): void {
    if (this.#isDecided) return;
    if (!thrown) unanswered.add(this);
    setImmediate(guarded, () => {
      if (thrown) this.fail(thrown.error);
      else if (this.decide()) this.call.release();
    });
  }
}

export function watchInterceptor(patches: Patches, kind: keyof typeof REPLACED, start: Start): void {
  if (kind === 'fetch')
    mockedFetches.claim(patches, ({ headers, input }) => start(undefined, headers, input as Request));
  // An interceptor keeps itself in the global object. Before 0.41 its symbol is not in the registry.
  const search = (realm: Realm): void => {
    for (const key of Object.getOwnPropertySymbols(realm)) {
      if (key.description !== kind && key.description !== `${kind}-interceptor`) continue;
      const emitter = (ownValue(realm, key) as { emitter?: object } | undefined)?.emitter;
      if (emitter && patches.isNew(emitter)) watchListeners(patches, emitter, start);
    }
  };
  // The interceptor deletes its property when it is disposed of, so the setter is kept one level up.
  whenAssigned(patches, Object.getPrototypeOf(globalThis), Symbol.for(`${kind}-interceptor`), search);

  const known = new WeakMap<Realm, unknown>();
  watchForMocks(patches, (state) => {
    const { realm } = state;
    const value = REPLACED[kind](state);
    if (value === known.get(realm)) return;
    known.set(realm, value);
    // Node 20 keeps a sandbox's symbols only on the global object inside it.
    search(realm === globalThis ? realm : runInContext('globalThis', realm));
  });
}

/** A listener of the agent's own would delay the mock's by a step, so it wraps those that are there. */
function watchListeners(patches: Patches, emitter: object, start: Start): void {
  patches.aroundLeaf(patches.transient(emitter), 'listeners', (self, args, original) => {
    const listeners: Listener[] = Reflect.apply(original, self, args);
    if (args[0] !== 'request') return listeners;
    let intercepted: Intercepted | undefined;
    return listeners.map(
      (listener, index) =>
        function (this: unknown, event: RequestEvent): unknown {
          if (index === 0) intercepted = guarded(() => intercept(patches, event, start));
          return runListener(() => listener.call(this, event), intercepted, index === listeners.length - 1);
        },
    );
  });
}

function runListener(run: () => unknown, intercepted: Intercepted | undefined, isLast: boolean): unknown {
  const onReturn = (): unknown => isLast && intercepted?.leaveListeners();
  const onThrow = (error: unknown): void => intercepted?.leaveListeners({ error });
  try {
    const result = run();
    if (isThenable(result)) result.then(onReturn, onThrow);
    else onReturn();
    return result;
  } catch (error) {
    onThrow(error);
    throw error;
  }
}

/** The first listener runs on the stack of the app's call, so the caller and the scope are the app's. */
function intercept(patches: Patches, { request, controller }: RequestEvent, start: Start): Intercepted | undefined {
  requestsSeen.count++;
  requestsSeen.fetches++;
  const url = isListening() ? parseUrl(request.url) : undefined;
  if (!url?.protocol.startsWith('http')) return undefined;
  const target = { method: request.method.toUpperCase(), origin: url.origin, path: url.pathname + url.search };
  const headers = [...request.headers].flat();
  const call = start(redirects.take(target, isInScope), headers, request);
  if (!call) return undefined;
  call.expect(target);

  const intercepted = new Intercepted(call, target, headers, request);
  const answerer = patches.transient(controller ?? request);
  patches.before(answerer, 'respondWith', (_, response: Response | undefined) => intercepted.respond(response));
  patches.before(answerer, 'errorWith', (_, error: unknown) => intercepted.fail(error));
  request.signal.addEventListener('abort', () => guarded(() => intercepted.fail(request.signal.reason)));
  return intercepted;
}

function isInScope(call: Call): boolean {
  return call.scope === currentScope();
}

/** If this real request is one that a mock has let through, the call that was started for it. */
export function takeUnanswered(target: Target): Call | undefined {
  if (unanswered.size === 0) return undefined;
  const url = urlOf(target);
  const found = findAmongOldest(
    unanswered,
    (each) => each.target.method === target.method && urlOf(each.target) === url && isInScope(each.call),
  );
  return found?.decide() ? found.call : undefined;
}
