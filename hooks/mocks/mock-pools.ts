// undici's MockAgent answers in the `dispatch` of its MockPool or MockClient. It calls the handler's methods itself,
// so no request is created and nothing is published.
import type { LiveAttempt } from '../../src/agent/calls/attempt';
import type { Call } from '../../src/agent/calls/call';
import { isListening } from '../../src/agent/delivery/audience';
import type { Target } from '../../src/agent/describe/destination';
import type { RawHeaders } from '../../src/agent/describe/headers/index';
import { findCanceller, isSignalFiring } from '../../src/agent/describe/stack/canceller';
import { type DispatchOptions, type Handler, methodsOwner, originText } from '../clients/undici/internals';
import type { Queues } from '../clients/undici/queues';
import { guarded, ownerOf, type Patches } from '../patching/patches';
import { bySymbol, slot } from '../patching/slot';
import type { Method } from '../patching/stack-frames';
import { whenAssigned } from './assignments';

/** How an Agent keeps a pool: in a WeakRef (undici 5 and 6), beside a count (7), or as it is (8). */
interface Kept {
  deref?(): unknown;
  readonly dispatcher?: unknown;
}

/** In undici 7.13 to 8. */
interface SnapshotRecorder {
  isUrlExcluded?(options: DispatchOptions): boolean;
}

/** A call that has been started for a dispatch. It is absent if no hook claimed it. */
export interface Expected {
  readonly call: Call | undefined;
  readonly target: Target;
}

/** Gives the attempt, unless the mock has let the request through. */
type MockReply = () => LiveAttempt | undefined;

/** By handler. */
const answers = slot<MockReply>();

export class MockPools {
  constructor(
    private readonly patches: Patches,
    private readonly queues: Queues,
    private readonly expect: (options: DispatchOptions, origin: string) => Expected,
  ) {}

  /** Finds the mock pools that a copy of undici makes from now on. `base` is the prototype of its dispatchers. */
  watch(base: object): void {
    // EventEmitter's constructor assigns this. The mock pool's own constructor then assigns `dispatch`.
    whenAssigned(this.patches, base, '_eventsCount', (dispatcher: object) => {
      const prototype: object = Object.getPrototypeOf(dispatcher);
      if ('intercept' in prototype && this.patches.isNew(prototype, MockPools))
        whenAssigned(this.patches, prototype, 'dispatch', (pool: object) => this.#wrap(pool));
    });
    // A SnapshotAgent has only the ancestor above that one in common with the other dispatchers.
    whenAssigned(this.patches, Object.getPrototypeOf(base), '_eventsCount', (agent: object) =>
      this.#wrapSnapshots(agent),
    );
  }

  /** Finds the mock pools that are older than the agent: the dispatcher itself, or those that it holds. */
  adopt(dispatcher: object): void {
    this.#wrapSnapshots(dispatcher);
    if (!Object.hasOwn(dispatcher, '_eventsCount') || !this.patches.isNew(dispatcher, MockPools)) return;
    this.#wrap(dispatcher);
    const pools = bySymbol(dispatcher, 'clients') as Map<unknown, Kept> | undefined;
    for (const kept of pools?.values?.() ?? []) this.#wrap(Object(kept.deref?.() ?? kept.dispatcher ?? kept));
  }

  #wrap(pool: object): void {
    if ('intercept' in pool && Object.hasOwn(pool, 'dispatch') && this.patches.isNew(pool, answers))
      this.patches.around(pool, 'dispatch', this.#dispatch);
  }

  /** A SnapshotAgent replays in its own `dispatch`, past its pools. */
  #wrapSnapshots(agent: object): void {
    const owner = ownerOf(agent, 'saveSnapshots');
    if (!owner || !this.patches.isNew(owner, answers)) return;
    this.patches.around(owner, 'dispatch', (self: object, args, original) =>
      guarded(() => replaysNow(self, args[0]))
        ? this.#dispatch(self, args, original)
        : Reflect.apply(original, self, args),
    );
  }

  readonly #dispatch = (pool: object, args: IArguments, original: Method): unknown => {
    const answer = isListening() ? guarded(() => this.#start(pool, args[0], args[1])) : undefined;
    try {
      const result: unknown = Reflect.apply(original, pool, args);
      if (answer) guarded(answer);
      return result;
    } catch (error) {
      // No interceptor matched, and the network is disabled.
      guarded(() => answer?.()?.fail(error));
      throw error;
    }
  };

  /**
   * The call is handed on as if it had waited in a pool. A real request takes it at once, so one that is still
   * there when the handler first hears something, or when `dispatch` ends, is the mock's.
   */
  #start(pool: object, options: DispatchOptions | undefined, handler: Handler | undefined): MockReply | undefined {
    if (!options || typeof handler !== 'object' || !handler) return undefined;
    const { call, target } = this.expect(options, originText(options.origin ?? (bySymbol(pool, 'url') as URL)));
    const takeBack = this.queues.handOn(call);
    let attempt: LiveAttempt | undefined;
    const answer = (): LiveAttempt | undefined => {
      if (!takeBack() || !call) return attempt;
      call.mocked = true;
      attempt = call.startAttempt(target, options.headers ?? undefined);
      return attempt;
    };
    answers.set(handler, answer);
    this.#watchHandler(handler);
    return answer;
  }

  /** Each step has one name up to undici 7, and another since 7. */
  #watchHandler(handler: Handler): void {
    const owner = methodsOwner(this.patches, handler);
    if (!this.patches.isNew(owner, MockPools)) return;
    const on = (name: string, report: (attempt: LiveAttempt, args: readonly unknown[]) => void): void =>
      this.patches.before(owner, name, (self: object, _, __, args) => {
        const attempt = answers.get(self)?.();
        if (attempt && attempt.outcome === undefined) report(attempt, args);
      });
    for (const name of ['onConnect', 'onRequestStart']) on(name, () => {});
    on('onHeaders', (attempt, [status, headers]) => respond(attempt, status, headers));
    on('onResponseStart', (attempt, [, status, headers]) => respond(attempt, status, headers));
    on('onData', (attempt, [chunk]) => receive(attempt, chunk));
    on('onResponseData', (attempt, [, chunk]) => receive(attempt, chunk));
    for (const name of ['onComplete', 'onResponseEnd']) on(name, (attempt) => attempt.complete());
    on('onError', (attempt, [error]) => end(attempt, error));
    on('onResponseError', (attempt, [, error]) => end(attempt, error));
  }
}

/** Until it has loaded its file it only waits, and then dispatches again. What it records goes through a real agent. */
function replaysNow(agent: object, options: DispatchOptions): boolean {
  const mode = bySymbol(agent, 'kSnapshotMode');
  const recorder = bySymbol(agent, 'kSnapshotRecorder') as SnapshotRecorder | undefined;
  return mode !== 'record' && bySymbol(agent, 'kSnapshotLoaded') === true && !recorder?.isUrlExcluded?.(options);
}

function respond(attempt: LiveAttempt, status: unknown, headers: unknown): void {
  if (attempt.status === undefined) attempt.respond(Number(status), '1.1', (headers ?? []) as RawHeaders);
}

/** A mock gives the whole body in one chunk. */
function receive(attempt: LiveAttempt, chunk: unknown): void {
  attempt.receivedBytes = (chunk as Uint8Array).length;
}

/** The mock's own error comes on the app's stack too, so only a firing signal makes it a cancel. */
function end(attempt: LiveAttempt, error: unknown): void {
  attempt.cancel(error, undefined, isSignalFiring() ? findCanceller() : 'unknown');
}
