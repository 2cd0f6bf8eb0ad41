import type { AsyncResource as Context } from 'node:async_hooks';
import { newResource } from '../../src/core/async-context';
import { isListening } from '../../src/core/audience';
import type { Call } from '../../src/core/call';
import { syntheticError } from '../../src/core/failure';
import { guarded, type Patches } from '../shared/patches';
import { bySymbol, slot } from '../shared/slot';
import type { Method } from '../shared/stack-frames';
import { queueMicrotask } from '../shared/timers';
import {
  type Dispatcher,
  type DispatchOptions,
  GLOBAL_DISPATCHERS,
  originText,
  type QueueItem,
  type Request,
} from './internals';

const { AsyncResource } = process.getBuiltinModule('node:async_hooks');
const DISPATCHER_FILE = /[\\/]lib[\\/](?:dispatcher[\\/])?dispatcher-base\.js$/;

/** A request that waited in a pool. Its call is absent if no hook claimed it. */
export interface Parked {
  readonly call: Call | undefined;
}

type Kind = 'agent' | 'pool' | 'client';
type StartQueued = (options: DispatchOptions, origin: string) => Call | undefined;

const pools = slot<Dispatcher>();
const parked = slot<Parked>();
const contexts = slot<Context>();

/**
 * undici publishes `request:create` when a request gets a connection, which for a queued, redirected
 * or retried request is in another caller's async context. This keeps the right one.
 */
export class Dispatchers {
  readonly #kinds = new WeakMap<Dispatcher, Kind>();
  /** The handler of the dispatch that is running. */
  #handler: unknown;
  #context: Context | undefined;
  #leaving: Parked | undefined;

  constructor(
    private readonly patches: Patches,
    private readonly startQueued: StartQueued,
  ) {}

  /** Whether the request being created came through a dispatcher that is watched. */
  get isDispatching(): boolean {
    return this.#handler !== undefined;
  }

  /** The request being created, if it has just left a pool's queue. */
  takeParked(): Parked | undefined {
    const leaving = this.#leaving;
    this.#leaving = undefined;
    return leaving;
  }

  /** Runs `fn` in the async context of the code that asked for the request being created. */
  asCaller<Input, Result>(request: Request | undefined, fn: (input: Input) => Result, input: Input): Result {
    // A copy of undici that could not be reached: the handlers of its own API remember the caller.
    const context = this.isDispatching ? this.#context : request && bySymbol(request, 'handler');
    return context instanceof AsyncResource ? context.runInAsyncScope(fn, undefined, input) : fn(input);
  }

  /** Looks for the copy of undici that made this request. The agent never imports one. */
  discover(request: Request): void {
    if (!this.patches.isNew(request.constructor)) return;
    for (const key of GLOBAL_DISPATCHERS) this.watch((globalThis as Record<symbol, unknown>)[key]);
    const { _cache: cache = {} } = process.getBuiltinModule('node:module') as { _cache?: NodeJS.Dict<NodeJS.Module> };
    for (const file in cache) if (DISPATCHER_FILE.test(file)) this.watch(cache[file]?.exports?.prototype);
  }

  /** Patches the class that all dispatchers of this one's copy of undici extend. */
  watch(dispatcher: unknown): void {
    for (let owner = dispatcher; typeof owner === 'object' && owner !== null; owner = Object.getPrototypeOf(owner)) {
      if (!Object.hasOwn(owner, 'dispatch') || !Object.hasOwn(owner, 'destroyed')) continue;
      if (this.patches.isNew(owner)) this.patches.around(owner, 'dispatch', this.#dispatch);
    }
  }

  readonly #dispatch = (dispatcher: Dispatcher, args: IArguments, original: Method): unknown => {
    if (!isListening()) return Reflect.apply(original, dispatcher, args);
    const outerHandler = this.#handler;
    const outerContext = this.#context;
    const handler: unknown = args[1];
    const kind = this.#kinds.get(dispatcher) ?? guarded(() => this.#inspect(dispatcher));
    // A pool that filled its queue before it was watched hands its requests straight to a client.
    if (kind === 'client' && outerHandler === undefined && handler instanceof AsyncResource) this.#context = handler;
    else if (handler !== outerHandler) this.#context = contextOfResend(handler) ?? outerContext;
    this.#handler = handler;
    try {
      return Reflect.apply(original, dispatcher, args);
    } finally {
      this.#handler = outerHandler;
      this.#context = outerContext;
    }
  };

  #inspect(dispatcher: Dispatcher): Kind {
    const queue = bySymbol(dispatcher, 'queue');
    // A Client's queue is an array of requests that have already been published.
    const kind = Array.isArray(queue) ? 'client' : queue ? 'pool' : 'agent';
    this.#kinds.set(dispatcher, kind);
    if (kind === 'pool') this.#watchQueue(dispatcher, queue as object);
    return kind;
  }

  #watchQueue(pool: Dispatcher, queue: object): void {
    pools.set(queue, pool);
    const prototype: object = Object.getPrototypeOf(queue);
    if (!this.patches.isNew(prototype)) return;
    this.patches.before(prototype, 'push', (self: object, item: QueueItem) => this.#park(self, item));
    this.patches.aroundLeaf(prototype, 'shift', (self: object, args, original) => {
      const item: QueueItem | null = Reflect.apply(original, self, args);
      if (item) guarded(() => this.#unpark(self, item));
      return item;
    });
  }

  #park(queue: object, item: QueueItem): void {
    const pool = pools.get(queue);
    const { opts } = item;
    if (!pool || !opts || !isListening()) return;
    const origin = originText(opts.origin ?? (bySymbol(pool, 'url') as URL | undefined));
    const start = (options: DispatchOptions): Call | undefined => this.startQueued(options, origin);
    // A request can leave one pool's queue for another's.
    parked.set(item, this.takeParked() ?? { call: this.asCaller(undefined, start, opts) });

    const prototype: object = Object.getPrototypeOf(item);
    if (item instanceof AsyncResource && this.patches.isNew(prototype)) {
      this.patches.before(prototype, 'runInAsyncScope', (self: QueueItem, _fn, _self, args) => {
        if (self.opts === null) parked.get(self)?.call?.fail(args.at(-1), true);
      });
    }
  }

  #unpark(queue: object, item: QueueItem): void {
    const leaving = parked.get(item);
    this.takeParked()?.call?.release();
    if (!leaving || item.opts === null) return;
    if (pools.get(queue)?.destroyed) {
      leaving.call?.fail(syntheticError('UND_ERR_DESTROYED', 'The pool was destroyed while the request waited'));
      return;
    }
    this.#leaving = leaving;
    // undici refuses bad options before it publishes anything.
    queueMicrotask(() => {
      if (this.#leaving === leaving) guarded(() => this.takeParked()?.call?.release());
    });
  }
}

/** undici's redirect and retry handlers dispatch themselves again, from a socket's or timer's callback. */
function contextOfResend(handler: unknown): Context | undefined {
  if (typeof handler !== 'object' || handler === null || !('history' in handler || 'retryOpts' in handler)) return;
  const known = contexts.get(handler);
  if (!known) contexts.set(handler, newResource());
  return known;
}
