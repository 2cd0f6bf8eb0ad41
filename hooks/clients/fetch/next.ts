// Next.js puts its own `fetch` over ours, and calls on only after the app's frames have left the stack.
// So there, with the `caller` option, the caller is taken at the top and handed down in the scope.
import { isListening } from '../../../src/agent/delivery/audience';
import { findCaller } from '../../../src/agent/describe/stack/caller';
import { currentScope, scopeStorage } from '../../../src/agent/scope/scope';
import { guarded, type Patches } from '../../patching/patches';
import { canMakeRoom, giveBackRoom, type Method, makeRoom } from '../../patching/stack-frames';

const NEXT_PROGRAM = /[\\/](?:next[\\/]dist[\\/]|\.bin[\\/]next$|\.next[\\/]standalone[\\/])/;
/** The trap's, and the storage's. */
const FRAMES = 2;

export function takeCallersAboveNext(patches: Patches): void {
  const descriptor = Object.getOwnPropertyDescriptor(globalThis, 'fetch');
  const isNext = process.env.NEXT_RUNTIME === 'nodejs' || NEXT_PROGRAM.test(process.argv[1] ?? '');
  if (!isNext || !descriptor?.configurable || !canMakeRoom()) return;

  function apply(method: Method, self: unknown, args: unknown[]): unknown {
    const caller = patches.active && isListening() ? guarded(findCaller) : undefined;
    const limit = makeRoom(FRAMES);
    try {
      if (!caller?.frames) return Reflect.apply(method, self, args);
      return scopeStorage().run({ ...currentScope(), caller }, Reflect.apply, method, self, args);
    } finally {
      giveBackRoom(limit, FRAMES);
    }
  }

  let assigned: unknown;
  let shown: unknown;
  const set = (value: unknown): void => {
    if (value === shown) return;
    assigned = value;
    shown = typeof value === 'function' ? new Proxy(value as Method, { apply }) : value;
  };
  set(globalThis.fetch);
  Object.defineProperty(globalThis, 'fetch', {
    configurable: true,
    enumerable: descriptor.enumerable ?? true,
    get: () => shown,
    set,
  });
  patches.add(() => {
    if (Object.getOwnPropertyDescriptor(globalThis, 'fetch')?.set !== set) return;
    Object.defineProperty(globalThis, 'fetch', { value: assigned, writable: true });
  });
}
