/** State kept on another's object. */
export interface Slot<Value> {
  get(owner: object): Value | undefined;
  set(owner: object, value: Value | undefined): void;
  /** `set`, but faster for an owner that is new to the slot, and much slower for one that is not. */
  add(owner: object, value: Value): void;
}

/** A constructor that returns its argument makes a subclass add its fields to that object. */
export class Carrier {
  constructor(owner: object) {
    // biome-ignore lint/correctness/noConstructorReturn: the return is the mechanism
    return owner;
  }
}

/** Gives a new object its private field without asking first, because V8 is slow to find that one is absent. */
export function equip(owner: object, Field: typeof Carrier): void {
  try {
    new Field(owner);
  } catch {
    // It has the field already.
  }
}

/**
 * A private field, because it is the one kind of property that no reflection, inspection or
 * comparison shows, and a WeakMap entry for each request costs several times as much.
 *
 * All slots made here share their compiled code, so V8 cannot specialise it. The two that are read
 * many times for each request spell the class out.
 */
export function slot<Value>(): Slot<Value> {
  return class Field extends Carrier {
    #value: Value | undefined;

    static get(owner: object): Value | undefined {
      return #value in owner ? owner.#value : undefined;
    }

    static set(owner: object, value: Value | undefined): void {
      (#value in owner ? owner : new Field(owner)).#value = value;
    }

    static add(owner: object, value: Value): void {
      equip(owner, Field);
      (owner as Field).#value = value;
    }
  };
}

/** Reads a property that a library keeps under a private symbol, by the symbol's description. */
export function bySymbol(owner: object, description: string): unknown {
  const symbol = Object.getOwnPropertySymbols(owner).find((key) => key.description === description);
  return symbol && (owner as Record<symbol, unknown>)[symbol];
}
