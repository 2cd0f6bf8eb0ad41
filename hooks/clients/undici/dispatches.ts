// undici publishes a request without saying who asked for it. This file wraps `dispatch`, so that while a request
// is created, the hook knows its caller, its options and its app request.

import type { AsyncResource as Context } from 'node:async_hooks';
import { isListening } from '../../../src/agent/delivery/audience';
import { findHeader } from '../../../src/agent/describe/headers/index';
import { currentSettings } from '../../../src/agent/describe/settings';
import { forgetCaller, noteCaller } from '../../../src/agent/describe/stack/caller';
import { warnOnce } from '../../../src/agent/runtime/warn';
import { currentScope } from '../../../src/agent/scope/scope';
import { guarded, type Patches } from '../../patching/patches';
import { bySymbol, slot } from '../../patching/slot';
import type { Method } from '../../patching/stack-frames';
import { AppRequest, isResender } from './app-request';
import { DelayedAppRequests } from './delayed';
import type { Dispatcher, DispatchOptions, Handler, Request } from './internals';
import type { Queues } from './queues';

const { AsyncResource } = process.getBuiltinModule('node:async_hooks');
const { isProxy } = process.getBuiltinModule('node:util').types;
const ADDRESS_ORIGIN = /^(\w+:\/\/)(?:[\d.]+|\[.*\])(?::\d+)?\/?$/;

/**
 * Which `dispatch` is running. For `agent.compose(a, b)`, `top` is the one that the app calls, `between` is the one
 * that `a` or `b` calls to pass the request on, and `base` is the agent's, a pool's or a client's own.
 */
type Layer = 'top' | 'between' | 'base';
type Interceptor = (dispatch: Method, ...rest: unknown[]) => unknown;

/** One call of a `dispatch` method. They nest: an agent calls a pool's, and the pool a client's. */
interface Dispatch {
  readonly options: DispatchOptions;
  readonly handler: Handler;
  /** Absent for a plain request, which no interceptor and no retry or redirect handler has touched. */
  readonly appRequest: AppRequest | undefined;
  /** The async context of the code that asked for the request. Absent if this dispatch already runs in it. */
  readonly context: Context | undefined;
}

const appRequests = slot<AppRequest>();

export class Dispatches {
  /** The innermost dispatch that is running. */
  #current: Dispatch | undefined;
  readonly #delayed = new DelayedAppRequests();

  constructor(
    private readonly patches: Patches,
    private readonly queues: Queues,
    private readonly onDelayed: (options: DispatchOptions) => void,
  ) {}

  /** Whether the request being created came through a dispatcher that is watched. */
  get isDispatching(): boolean {
    return this.#current !== undefined;
  }

  get appRequest(): AppRequest | undefined {
    return this.#current?.appRequest;
  }

  /** Runs `fn` in the async context of the code that asked for the request being created. */
  asCaller<Input, Result>(request: Request | undefined, fn: (input: Input) => Result, input: Input): Result {
    // In a copy of undici that is not watched, the handlers of undici's own API remember the caller's context.
    const context = this.#current ? this.#current.context : request && bySymbol(request, 'handler');
    return context instanceof AsyncResource ? context.runInAsyncScope(fn, undefined, input) : fn(input);
  }

  /**
   * Turns `https://10.0.0.7` back into `https://api.example.com`. The dns interceptor puts the address into the
   * origin, and leaves the name in `servername` and `Host`.
   */
  originAskedFor(origin: string): string {
    const options = this.#current?.options;
    if (!options?.servername || this.#current?.handler instanceof AsyncResource) return origin;
    const scheme = ADDRESS_ORIGIN.exec(origin)?.[1];
    const host = findHeader(options.headers, 'host');
    return scheme && host?.replace(/:\d+$/, '') === options.servername ? scheme + host : origin;
  }

  /** `base` is the prototype that all dispatchers of one copy of undici share. */
  watch(base: object): void {
    this.patches.around(base, 'dispatch', this.#atBase);
    this.patches.around(Object.getPrototypeOf(base), 'compose', this.#compose);
  }

  readonly #compose = (self: Dispatcher, args: IArguments, original: Method): unknown => {
    const given: unknown[] = Array.isArray(args[0]) ? args[0] : Array.from(args);
    const apply = (interceptor: Interceptor, _: unknown, [dispatch, ...rest]: [Method, ...unknown[]]): unknown =>
      interceptor(this.#observed(dispatch, this.#between), ...rest);
    const interceptors = given.map((each) =>
      typeof each === 'function' ? new Proxy(each as Interceptor, { apply }) : each,
    );
    const composed: { dispatch: Method } = Reflect.apply(original, self, [interceptors]);
    if (!isProxy(composed)) {
      // Before undici 7, `compose()` returns a dispatcher with private fields, which a Proxy would break.
      this.patches.around(this.patches.transient(composed), 'dispatch', this.#atTop);
      return composed;
    }
    const dispatch = this.#observed(composed.dispatch, this.#atTop);
    return new Proxy(composed, { get: (target, key) => (key === 'dispatch' ? dispatch : Reflect.get(target, key)) });
  };

  #observed(dispatch: Method, wrap: (self: Dispatcher, args: IArguments, original: Method) => unknown): Method {
    const holder = this.patches.transient({ dispatch });
    this.patches.around(holder, 'dispatch', wrap);
    return holder.dispatch;
  }

  readonly #atTop = this.#wrapperFor('top');
  readonly #between = this.#wrapperFor('between');
  readonly #atBase = this.#wrapperFor('base');

  #wrapperFor(layer: Layer): (self: Dispatcher, args: IArguments, original: Method) => unknown {
    return (dispatcher, args, original) => {
      const options: DispatchOptions | undefined = args[0];
      const handler: Handler | undefined = args[1];
      if (!isListening() || !options || typeof handler !== 'object' || !handler)
        return Reflect.apply(original, dispatcher, args);
      const outer = this.#current;
      const hasNoted = !outer && this.#wantsCaller() && guarded(noteCaller);
      try {
        const current = this.#enter(layer, dispatcher, options, handler);
        const result: unknown = Reflect.apply(original, dispatcher, args);
        if (current?.appRequest && current.appRequest !== outer?.appRequest) this.#leave(current.appRequest, options);
        return result;
      } finally {
        if (hasNoted) forgetCaller();
        this.#current = outer;
      }
    };
  }

  #wantsCaller(): boolean {
    return currentSettings().caller && !this.queues.isUnparking && !currentScope().silenced;
  }

  /** Makes this the current dispatch. It runs several times for each request, so `try` saves `guarded`'s closure. */
  #enter(layer: Layer, dispatcher: Dispatcher, options: DispatchOptions, handler: Handler): Dispatch | undefined {
    try {
      const isClient = layer === 'base' && this.queues.meet(dispatcher);
      this.#current = this.#describe(layer, isClient, options, handler);
      if (layer === 'base' && this.#current.appRequest) this.#current.appRequest.hasArrived = true;
    } catch (error) {
      warnOnce(Dispatches, 'A request of undici could not be observed', error);
    }
    return this.#current;
  }

  #describe(layer: Layer, isClient: boolean, options: DispatchOptions, handler: Handler): Dispatch {
    const outer = this.#current;
    // The same handler means the same request: an agent hands it to a pool, and the pool to a client.
    if (handler === outer?.handler) return options === outer.options ? outer : { ...outer, options };
    // The request was queued before its pool was watched. Only its handler still has the caller's context.
    if (isClient && !outer && handler instanceof AsyncResource)
      return { options, handler, appRequest: undefined, context: handler };
    if (layer === 'base' && !outer?.appRequest && !isResender(handler))
      return { options, handler, appRequest: undefined, context: outer?.context };
    return this.#describeWithAppRequest(layer, options, handler);
  }

  /** Finds the dispatch's app request: the outer dispatch's, one that a retry or a delay had paused, or a new one. */
  #describeWithAppRequest(layer: Layer, options: DispatchOptions, handler: Handler): Dispatch {
    const outer = this.#current;
    const goesOn = layer === 'between' || (options.path === outer?.options.path && !(handler instanceof AsyncResource));
    const ongoing = goesOn ? outer?.appRequest : undefined;
    const resumed = ongoing
      ? undefined
      : (appRequests.get(handler) ?? (layer === 'between' ? this.#delayed.take(options) : undefined));
    if (resumed) resumed.hasArrived = false;
    const mayStart = layer !== 'base' || isResender(handler);
    const appRequest = ongoing ?? resumed ?? (mayStart ? new AppRequest(this.patches, handler) : undefined);
    // Only a handler that undici or an interceptor made stands for one app request. The app may use its own for many.
    if (layer === 'between' || isResender(handler))
      appRequests.set(handler, appRequest?.isOver ? undefined : appRequest);
    return { options, handler, appRequest, context: resumed?.context ?? outer?.context };
  }

  /** If the dispatch has returned without reaching the dispatcher, an interceptor has kept it, or has failed it. */
  #leave(appRequest: AppRequest, options: DispatchOptions): void {
    if (appRequest.hasArrived || !appRequest.hearsEnd) return;
    guarded(() => {
      this.onDelayed(options);
      appRequest.settle();
      if (!appRequest.isOver) this.#delayed.add(appRequest, options, this.asCaller(undefined, currentScope, undefined));
    });
  }
}
