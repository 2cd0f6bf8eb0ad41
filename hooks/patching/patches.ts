import { warnOnce } from '../../src/agent/runtime/warn';
import { type Scope, scopeStorage } from '../../src/agent/scope/scope';
import { type ContextRunner, WATCH_FRAMES } from '../../src/contract/parent-watcher';
import { canMakeRoom, giveBackRoom, type Method, makeRoom, withoutFrames } from './stack-frames';

type Undo = () => void;

type Methods = Record<string, Method>;
type Observer<Self> = (self: Self, first: never, second: never, args: readonly unknown[]) => void;
type Wrapper<Self> = (self: Self, args: IArguments, original: Method) => unknown;

// Taken before the function is patched.
const { channel: channelOf } = process.getBuiltinModule('node:diagnostics_channel');
/** The replacement's own, and that of the hook's `wrap` or of the scope's storage. */
const WRAPPER_FRAMES = 2;
/** Far more than any class has. A Proxy can make a prototype chain that never ends. */
const MOST_PROTOTYPES = 100;
const SHIMMER_MARKS = ['__wrapped', '__original', '__unwrap'];

/** What shimmer, with which OpenTelemetry patches, leaves on its wrapper. */
interface Shimmed extends Method {
  readonly __original?: Method;
  readonly __unwrap?: () => void;
}

/** For each of our replacements, the method that it calls. */
const covered = new WeakMap<Method, () => Method>();

/** A fault of ours must not reach the app. */
function reportFault(error: unknown): void {
  warnOnce(reportFault, 'A request could not be observed', error);
}

export function guarded<Result>(fn: () => Result): Result | undefined {
  try {
    return fn();
  } catch (error) {
    reportFault(error);
    return undefined;
  }
}

/** Everything that one hook has changed in the process, and the way to undo it. */
export class Patches {
  active = true;
  readonly #undos: Undo[] = [];
  readonly #transient = new WeakSet<object>();
  readonly #seen = new WeakMap<object, Set<unknown>>();

  readonly undo: Undo = () => {
    this.active = false;
    for (const undo of this.#undos.splice(0).reverse()) undo();
  };

  add(undo: Undo): void {
    this.#undos.push(undo);
  }

  /** True the first time that it is given this object for this purpose. For what can be patched only once it is met. */
  isNew(target: object, purpose?: unknown): boolean {
    const purposes = this.#seen.get(target);
    if (purposes?.has(purpose)) return false;
    this.#seen.set(target, (purposes ?? new Set()).add(purpose));
    return this.active;
  }

  /** Marks an object that lives for one request, so that no undo keeps it alive. */
  transient<Target extends object>(target: Target): Target {
    this.#transient.add(target);
    return target;
  }

  subscribe<Message>(name: string, handler: (message: Message) => void): void {
    // Holding the channel keeps it, and so the subscription, from being collected.
    const channel = channelOf(name);
    const listener = (message: unknown): void => {
      try {
        handler(message as Message);
      } catch (error) {
        reportFault(error);
      }
    };
    channel.subscribe(listener);
    this.add(() => channel.unsubscribe(listener));
  }

  /** Calls `observe` with the receiver and the arguments, and then the method, which sees no frame of ours. */
  before<Self>(owner: object, name: string, observe: Observer<Self>): void {
    this.#replace(owner, name, (original) =>
      withoutFrames((self: Self, args) => {
        try {
          if (this.active) observe(self, args[0] as never, args[1] as never, args);
        } catch (error) {
          reportFault(error);
        }
        return original();
      }),
    );
  }

  /**
   * Runs the method in the scope that `scopeFor` gives. When it gives none, this is `before`.
   * `watchOf` may name a subscriber's watch, whose context is then active too.
   */
  inScope<Self, Entered extends Scope>(
    owner: object,
    name: string,
    scopeFor: (self: Self, args: readonly unknown[]) => Entered | undefined,
    watchOf?: (scope: Entered) => ContextRunner | undefined,
  ): void {
    const hasRoom = canMakeRoom();
    this.#replace(owner, name, (original) =>
      withoutFrames((self: Self, args) => {
        // This runs for every event of every request. A closure in here would make V8 allocate on each of them.
        let scope: Entered | undefined;
        try {
          if (this.active) scope = scopeFor(self, args);
        } catch (error) {
          reportFault(error);
        }
        const method = original();
        if (!scope) return method;
        const watch = watchOf?.(scope);
        if (watch) return inWatchedScope(scope, watch, method, self, args);
        if (hasRoom) return inPlainScope(scope, method, self, args);
        scopeStorage().enterWith(scope);
        return method;
      }),
    );
  }

  /**
   * For a hook that also needs to know how the method ends. `wrap` must call the original itself, exactly
   * once, and guard its own work. The stack trace limit is raised by our frames meanwhile. Where it is
   * frozen, nothing is patched, so the hook must be able to do without.
   */
  around<Self>(owner: object, name: string, wrap: Wrapper<Self>): void {
    if (canMakeRoom()) this.aroundLeaf(owner, name, wrap);
  }

  /** `around` for a method that calls no foreign code, and so is patched in any case. It runs while `state` is active. */
  aroundLeaf<Self>(owner: object, name: string, wrap: Wrapper<Self>, state: { readonly active: boolean } = this): void {
    this.#replace(owner, name, (original) => {
      return function (this: Self) {
        const limit = makeRoom(WRAPPER_FRAMES);
        try {
          return state.active ? wrap(this, arguments, original()) : Reflect.apply(original(), this, arguments);
        } finally {
          giveBackRoom(limit, WRAPPER_FRAMES);
        }
      };
    });
  }

  #replace(owner: object, name: string, make: (original: () => Method) => Method): void {
    const methods = owner as Methods;
    const current = methods[name];
    const descriptor = Object.getOwnPropertyDescriptor(owner, name);
    if (typeof current !== 'function' || !(descriptor?.configurable ?? Object.isExtensible(owner))) return;

    const isInstance = Object.hasOwn(owner, '_events') || this.#transient.has(owner);
    // An inherited method is looked up on each call, so that a later patch of the parent still applies.
    const parent: Methods = Object.getPrototypeOf(owner);
    const original = descriptor ? () => current : inherited(parent, name);
    const replacement = make(original);
    if (!isInstance) covered.set(replacement, original);
    disguise(replacement, current);
    // A hidden property would drop an inherited method from `for...in`.
    const wasListed = Object.prototype.propertyIsEnumerable.call(ownerOf(owner, name) ?? owner, name);
    const enumerable = wasListed && (descriptor !== undefined || !isInstance);
    Object.defineProperty(owner, name, { value: replacement, enumerable, configurable: true, writable: true });

    const takeOff = (): boolean => {
      // If another patch lies on top, ours stays beneath it, idle.
      if (methods[name] !== replacement) return false;
      if (descriptor) Object.defineProperty(owner, name, descriptor);
      else delete methods[name];
      return true;
    };
    // OpenTelemetry takes its patch off by calling `__unwrap` of the topmost function, which is now ours.
    // So ours steps aside, lets that patch go, and lies down again on whatever is left.
    if (descriptor && (current as Shimmed).__unwrap) {
      const unwrap = (): void => {
        if (!takeOff()) return;
        (current as Shimmed).__unwrap?.();
        if (this.active) this.#replace(owner, name, make);
      };
      Object.defineProperty(replacement, '__unwrap', { value: unwrap, configurable: true, writable: true });
    } else for (const mark of SHIMMER_MARKS) Reflect.deleteProperty(replacement, mark);

    // The undo for one emitter, such as an agent, would keep it alive, so that patch only goes idle.
    if (isInstance) return;
    takeOffs.set(replacement, takeOff);
    this.add(takeOffIfAlive.bind(undefined, new WeakRef(replacement)));
  }
}

/** A test runner loads a library anew for each file. Its patches are held weakly, or no sandbox could be collected. */
const takeOffs = new WeakMap<Method, Undo>();

function takeOffIfAlive(replacement: WeakRef<Method>): void {
  const alive = replacement.deref();
  if (alive) takeOffs.get(alive)?.();
}

function inPlainScope(scope: Scope, method: Method, self: unknown, args: unknown[]): Method {
  return () => {
    const limit = makeRoom(WRAPPER_FRAMES);
    try {
      return scopeStorage().run(scope, Reflect.apply, method, self, args);
    } finally {
      giveBackRoom(limit, WRAPPER_FRAMES);
    }
  };
}

function inWatchedScope(scope: Scope, watch: ContextRunner, method: Method, self: unknown, args: unknown[]): Method {
  // The two inner arrows are frames too.
  const frames = WRAPPER_FRAMES + WATCH_FRAMES + 2;
  return () => {
    const limit = makeRoom(frames);
    try {
      return scopeStorage().run(scope, () => watch.run(() => Reflect.apply(method, self, args)));
    } finally {
      giveBackRoom(limit, frames);
    }
  };
}

/** The function that a patch calls, if the patch is ours or OpenTelemetry's. */
export function methodBeneath(patch: Method): Method | undefined {
  return covered.get(patch)?.() ?? (patch as Shimmed).__original;
}

/** A lookup by a variable name is slow, so the two that every request makes several times are spelled out. */
function inherited(parent: Methods, name: string): () => Method {
  if (name === 'emit') return () => parent.emit as Method;
  if (name === 'push') return () => parent.push as Method;
  return () => parent[name] as Method;
}

/** Gives the replacement the name, length and other properties of the original. */
function disguise(replacement: Method, original: Method): void {
  for (const key of Reflect.ownKeys(original)) {
    const descriptor = Object.getOwnPropertyDescriptor(original, key);
    if (descriptor?.configurable) Object.defineProperty(replacement, key, descriptor);
  }
}

/** The object in `instance`'s prototype chain, itself included, that has `name` as its own. */
export function ownerOf(instance: object, name: string): object | undefined {
  let owner: object | null = instance;
  for (let depth = 0; owner !== null && depth < MOST_PROTOTYPES; depth++) {
    if (Object.hasOwn(owner, name)) return owner;
    owner = Object.getPrototypeOf(owner);
  }
  return undefined;
}
