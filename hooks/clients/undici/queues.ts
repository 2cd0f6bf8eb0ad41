// Requests that wait in a pool. undici publishes nothing of them until they get a connection,
// which happens in another caller's async context, so their calls are started here.

import type { Call } from '../../../src/agent/calls/call';
import { isListening } from '../../../src/agent/delivery/audience';
import { syntheticError } from '../../../src/agent/describe/failure';
import { findCanceller } from '../../../src/agent/describe/stack/canceller';
import { warnBlind } from '../../../src/agent/runtime/blind-spot';
import { queueMicrotask } from '../../../src/shared/builtins';
import { guarded, type Patches } from '../../patching/patches';
import { bySymbol, slot } from '../../patching/slot';
import { type Dispatcher, type DispatchOptions, originText, type QueueItem } from './internals';

const { AsyncResource } = process.getBuiltinModule('node:async_hooks');

/** A request that waited in a pool. Its call is absent if no hook claimed it. */
export interface Parked {
  readonly call: Call | undefined;
}

const pools = slot<Dispatcher>();
const parked = slot<Parked>();

export class Queues {
  readonly #isClient = new WeakMap<Dispatcher, boolean>();
  #leaving: Parked | undefined;

  constructor(
    private readonly patches: Patches,
    private readonly start: (options: DispatchOptions, origin: string) => Call | undefined,
    private readonly onFirstMeeting: (dispatcher: Dispatcher) => void,
  ) {}

  /** Whether the next dispatch is of a request that has waited, and so has its call already. */
  get isUnparking(): boolean {
    return this.#leaving !== undefined;
  }

  /** The request being created, if it has just left a pool's queue. */
  takeParked(): Parked | undefined {
    const leaving = this.#leaving;
    this.#leaving = undefined;
    return leaving;
  }

  /**
   * Makes the next request that undici creates a part of this call. Returns a function that undoes that, and that
   * returns `true` if no request has taken the call meanwhile.
   */
  handOn(call: Call | undefined): () => boolean {
    const [outer, leaving] = [this.#leaving, { call }];
    this.#leaving = leaving;
    return () => {
      if (this.#leaving !== leaving) return false;
      this.#leaving = outer;
      return true;
    };
  }

  /** Watches the dispatcher's queue if it is a pool, and tells whether it is a client. */
  meet(dispatcher: Dispatcher): boolean {
    const known = this.#isClient.get(dispatcher);
    if (known !== undefined) return known;
    const queue = bySymbol(dispatcher, 'queue');
    // A Client's queue is an array of requests that have already been published.
    const isClient = Array.isArray(queue);
    this.#isClient.set(dispatcher, isClient);
    this.onFirstMeeting(dispatcher);
    if (queue && !isClient) this.#watch(dispatcher, queue as object);
    if (!queue && dispatcher.constructor.name === 'Pool') {
      warnBlind('undici', "requests that wait in a pool may take another caller's scope");
    }
    return isClient;
  }

  #watch(pool: Dispatcher, queue: object): void {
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
    // A request can leave one pool's queue for another's.
    parked.set(item, this.takeParked() ?? { call: this.start(opts, origin) });

    const prototype: object = Object.getPrototypeOf(item);
    if (item instanceof AsyncResource && this.patches.isNew(prototype)) {
      this.patches.before(prototype, 'runInAsyncScope', (self: QueueItem, _fn, _self, args) => {
        if (self.opts === null) parked.get(self)?.call?.fail(args.at(-1), findCanceller());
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
    // If undici refuses the request's options, it publishes nothing, and nobody takes the call. Drop it then.
    queueMicrotask(() => {
      if (this.#leaving === leaving) guarded(() => this.takeParked()?.call?.release());
    });
  }
}
