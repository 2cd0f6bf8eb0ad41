import type { LiveAttempt } from '../../../src/agent/calls/attempt';
import { type Call, startCall } from '../../../src/agent/calls/call';
import type { Target } from '../../../src/agent/describe/destination';
import { isSignalFiring } from '../../../src/agent/describe/stack/canceller';
import { clearTimeout, queueMicrotask, setImmediate, setTimeout } from '../../../src/shared/builtins';
import { Recent } from '../../../src/shared/recent';
import { guarded, type Patches } from '../../patching/patches';
import { type GotError, type GotRequest, gotRequestOf, pipedFrom, toTarget } from './internals';

/** got publishes nothing when a call is cancelled, so no entry may wait for a message for ever. */
const GENERATION_SIZE = 20_000;
const LONGEST_BACK_OFF = 300_000;
/** got's verdicts on a response that came whole. */
const VERDICTS = new Set(['HTTPError', 'ParseError', 'RetryError']);

// Not `process.on`: a test of the app's signal handlers may be spying on that.
const { on, off } = process.getBuiltinModule('node:events').prototype;

interface Tracked {
  readonly call: Call;
  /** The call's count when got last set out to make a request. While it is the same, none has been made. */
  countAtStart: number;
}

/** got's calls by request id, each held open for as long as got may redirect or retry it. */
export class GotCalls {
  readonly #byId = new Recent<Tracked>(GENERATION_SIZE);
  readonly #held = new Map<Call, NodeJS.Timeout>();
  #retrying: Call | undefined;

  constructor(
    private readonly patches: Patches,
    /** Whether got made a native request to this target, and never came to name it. */
    private readonly takeUnnamed: (target: Target) => boolean,
  ) {
    // With nothing left to run, no retry is coming.
    const releaseAll = (): void => {
      for (const call of [...this.#held.keys()]) guarded(() => this.#finish(call));
    };
    Reflect.apply(on, process, ['beforeExit', releaseAll]);
    patches.add(() => Reflect.apply(off, process, ['beforeExit', releaseAll]));
  }

  /** got builds a retry's request right after it has announced the retry. */
  create(id: string): Tracked {
    const call = this.#retrying ?? startCall('got');
    this.#retrying = undefined;
    call.onAttemptEnd = (attempt) => this.#review(id, call, attempt);
    const tracked = { call, countAtStart: call.count };
    this.#byId.set(id, tracked);
    return tracked;
  }

  /** The call that the next request on the wire belongs to. */
  start(id: string): Call {
    const known = this.#byId.get(id);
    const tracked = known && !known.call.ended ? known : this.create(id);
    const { call } = tracked;
    this.#stopWaiting(call);
    tracked.countAtStart = call.count;
    if (call.scope.silenced) this.#byId.delete(id);
    return call;
  }

  retry(id: string, error: unknown): void {
    this.#noteFailedDial(id, error);
    const call = this.#delete(id);
    if (!call || call.ended) return;
    this.#retrying = call;
    queueMicrotask(() => {
      if (this.#retrying !== call) return;
      this.#retrying = undefined;
      guarded(() => this.#finish(call));
    });
  }

  giveUp(id: string, error?: unknown): void {
    this.#noteFailedDial(id, error);
    const call = this.#delete(id);
    if (call) this.#finish(call, error);
  }

  /** got has read a response that it does not follow. One that took no request came from its cache. */
  responded(id: string, status: number): void {
    if (status < 400 || this.#byId.get(id)?.call.count === 0) this.giveUp(id);
  }

  /** Making the socket can throw, and with `http2` got dials before it makes a request. Either counts as an attempt. */
  #noteFailedDial(id: string, error: unknown): void {
    const { options, cause } = (error ?? {}) as GotError;
    if (!options || !cause) return;
    const target = toTarget(options.method, String(options.url));
    if (!target) return;
    if (!(options.http2 && typeof cause.code === 'string') && !this.takeUnnamed(target)) return;
    const tracked = this.#byId.get(id);
    if (!tracked || tracked.countAtStart !== tracked.call.count) return;
    this.start(id).startAttempt(target)?.fail(cause);
  }

  /** `destroy` is the only sign of a cancel between attempts, or of a status that got let pass. */
  watchDestroy(request: GotRequest | undefined): void {
    const prototype: object | undefined = request?._requestId ? Object.getPrototypeOf(request) : undefined;
    if (!prototype || !this.patches.isNew(prototype)) return;
    this.patches.before(prototype, 'destroy', ({ _requestId: id = '' }: GotRequest, error: unknown) => {
      const call = this.#byId.get(id)?.call;
      if (!call) return;
      // A retry also destroys the request, then replaces its listener before anything else runs.
      const { onAttemptEnd } = call;
      queueMicrotask(() => {
        if (call.onAttemptEnd === onAttemptEnd) guarded(() => this.giveUp(id, error));
      });
    });
  }

  #review(id: string, call: Call, attempt: LiveAttempt): void {
    this.#stopWaiting(call);
    const request = gotRequestOf(attempt.response);
    this.watchDestroy(request);
    if (!mayContinue(attempt, request)) {
      this.#delete(id);
      return;
    }
    call.hold();
    this.#held.set(call, setTimeout(guarded, LONGEST_BACK_OFF, () => this.#finish(call)).unref());

    const decompressor = request ? undefined : pipedFrom(attempt.response);
    if (!decompressor) return;
    // Decompression is wired up by the body's first chunk, so got's request shows only after this turn.
    setImmediate(() => {
      if (call.attempt === attempt && !mayContinue(attempt, gotRequestOf(decompressor))) guarded(() => this.giveUp(id));
    });
  }

  #finish(call: Call, error?: unknown): void {
    this.#stopWaiting(call);
    if (error && !VERDICTS.has((error as Error).name)) call.fail(error, 'unknown');
    else call.release();
  }

  #stopWaiting(call: Call): void {
    if (this.#held.size === 0) return;
    clearTimeout(this.#held.get(call));
    this.#held.delete(call);
  }

  #delete(id: string): Call | undefined {
    const call = this.#byId.get(id)?.call;
    if (call) this.#byId.delete(id);
    return call;
  }
}

function mayContinue({ outcome, status = 0, location }: LiveAttempt, request: GotRequest | undefined): boolean {
  if (outcome !== 'completed') return outcome === 'failed' && !isSignalFiring();
  if (location !== undefined) return request?.options?.followRedirect !== false;
  // A stream that lets error statuses pass is never retried.
  return status >= 400 && !(request && !request._noPipe && request.options?.throwHttpErrors === false);
}
