import { guarded, type Patches } from '../patching/patches';

/**
 * Tells `hear` whenever an object that inherits from `prototype` is first assigned `key`. The object gets an
 * ordinary property, as it would have. Code that never assigns the key pays nothing.
 */
export function whenAssigned<Owner extends object>(
  patches: Patches,
  prototype: object,
  key: PropertyKey,
  hear: (owner: Owner) => void,
): void {
  // Another copy of the agent may be listening there.
  const previous = Object.getOwnPropertyDescriptor(prototype, key);
  if (previous && !previous.set) return;

  function set(this: Owner, value: unknown): void {
    if (previous?.set) previous.set.call(this, value);
    else Object.defineProperty(this, key, { value, configurable: true, enumerable: true, writable: true });
    if (patches.active) guarded(() => hear(this));
  }
  const get = (): unknown => Object.getPrototypeOf(prototype)?.[key];

  Reflect.defineProperty(prototype, key, { configurable: true, get, set });
  // The prototype may be one of a test's sandbox, which the undo must not keep alive.
  patches.add(undoFor(new WeakRef(prototype), key, new WeakRef(set), previous));
}

function undoFor(
  held: WeakRef<object>,
  key: PropertyKey,
  set: WeakRef<object>,
  previous: PropertyDescriptor | undefined,
): () => void {
  return () => {
    const prototype = held.deref();
    if (!prototype || Object.getOwnPropertyDescriptor(prototype, key)?.set !== set.deref()) return;
    if (previous) Reflect.defineProperty(prototype, key, previous);
    else Reflect.deleteProperty(prototype, key);
  };
}
