import shimmer from 'shimmer';
import { warnOnce } from '../../src/core/warn';

export type Undo = () => void;
export type Method = (...args: never[]) => unknown;

type Methods = Record<string, Method>;
type Observer<Self> = (self: Self, first: never, second: never) => void;
type Wrapper<Self> = (self: Self, args: IArguments, original: Method) => unknown;

const diagnostics = process.getBuiltinModule('node:diagnostics_channel');
const SHIMMER_MARKS = ['__wrapped', '__original', '__unwrap'];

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
  readonly #seen = new WeakSet<object>();

  readonly undo: Undo = () => {
    this.active = false;
    for (const undo of this.#undos.splice(0).reverse()) undo();
  };

  add(undo: Undo): void {
    this.#undos.push(undo);
  }

  /** True the first time that it is given this object. For what can be patched only once it is met. */
  isNew(target: object): boolean {
    if (this.#seen.has(target)) return false;
    this.#seen.add(target);
    return this.active;
  }

  subscribe<Message>(name: string, handler: (message: Message) => void): void {
    // Holding the channel keeps it, and so the subscription, from being collected.
    const channel = diagnostics.channel(name);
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

  /** Calls `observe` with the receiver and the first two arguments, and then the method, untouched. */
  before<Self>(owner: object, name: string, observe: Observer<Self>): void {
    const patches = this;
    this.#replace(owner, name, (original) => {
      return function (this: Self, first: never, second: never) {
        try {
          if (patches.active) observe(this, first, second);
        } catch (error) {
          reportFault(error);
        }
        return Reflect.apply(original(), this, arguments);
      };
    });
  }

  /** `wrap` must call the original exactly once, and guard its own work. It runs while `state` is active. */
  around<Self>(owner: object, name: string, wrap: Wrapper<Self>, state: { readonly active: boolean } = this): void {
    this.#replace(owner, name, (original) => {
      return function (this: Self) {
        return state.active ? wrap(this, arguments, original()) : Reflect.apply(original(), this, arguments);
      };
    });
  }

  #replace(owner: object, name: string, make: (original: () => Method) => Method): void {
    const methods = owner as Methods;
    const current = methods[name];
    const descriptor = Object.getOwnPropertyDescriptor(owner, name);
    if (typeof current !== 'function' || !(descriptor?.configurable ?? Object.isExtensible(owner))) return;

    const isInstance = Object.hasOwn(owner, '_events');
    // An inherited method is looked up on each call, so that a later patch of the parent still applies.
    const parent: Methods = Object.getPrototypeOf(owner);
    const replacement = make(descriptor ? () => current : () => parent[name] as Method);
    shimmer.wrap(methods, name, () => replacement);
    disguise(replacement, current);
    // A hidden property would drop an inherited method from `for...in`.
    const wasListed = Object.prototype.propertyIsEnumerable.call(ownerOf(parent, name) ?? {}, name) && !isInstance;
    if (!descriptor && wasListed) Object.defineProperty(owner, name, { enumerable: true });

    // The undo for one emitter, such as an agent, would keep it alive, so that patch only goes idle.
    if (isInstance) return;
    this.add(() => {
      // If another patch lies on top, ours stays beneath it, idle.
      if (methods[name] !== replacement) return;
      if (descriptor) Object.defineProperty(owner, name, descriptor);
      else delete methods[name];
    });
  }
}

/** OpenTelemetry removes any function with shimmer's marks before it patches, so ours go. */
function disguise(replacement: Method, original: Method): void {
  for (const key of Reflect.ownKeys(original)) {
    const descriptor = Object.getOwnPropertyDescriptor(original, key);
    if (descriptor?.configurable) Object.defineProperty(replacement, key, descriptor);
  }
  for (const mark of SHIMMER_MARKS) Reflect.deleteProperty(replacement, mark);
}

/** The object in `instance`'s prototype chain, itself included, that has `name` as its own. */
export function ownerOf(instance: object, name: string): object | undefined {
  let owner: object | null = instance;
  while (owner !== null && !Object.hasOwn(owner, name)) owner = Object.getPrototypeOf(owner);
  return owner ?? undefined;
}
