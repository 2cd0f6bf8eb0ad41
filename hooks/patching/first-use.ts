// Waits for a process to use HTTP, with as little code as that takes. Every client but the global
// `fetch` loads node:http or undici first, and `fetch` is wrapped here once and for all.
import { realms } from '../mocks/realms';
import { isLoaded, onChannelName } from './arrivals';
import { guarded, Patches } from './patches';
import { giveBackRoom, type Method, makeRoom } from './stack-frames';

export const HTTP_CHANNEL = 'http.client.request.start';
export const UNDICI_CHANNEL = 'undici:request:create';

type FetchWrapper = (self: unknown, args: IArguments, original: Method) => unknown;

/** Present while the wrapper from here is in place. An app may have kept that function, so the fetch hook works through it. */
let early: { wrap: FetchWrapper | undefined } | undefined;

/** `start` may be called many times. Returns the function that undoes this, or nothing if HTTP is in use already. */
export function awaitFirstUse(start: () => unknown): (() => void) | undefined {
  const hasUndici = Object.getOwnPropertySymbols(globalThis).some(({ description }) =>
    description?.startsWith('undici.'),
  );
  if (hasUndici || isLoaded('_http_client')) return undefined;
  const patches = new Patches();
  const state: NonNullable<typeof early> = { wrap: undefined };
  early = state;
  patches.add(() => {
    early = undefined;
  });

  // Jest makes its sandbox before the engine has started.
  realms.claim(patches, () => undefined);
  onChannelName(patches, (name) => (name === HTTP_CHANNEL || name === UNDICI_CHANNEL) && start());
  patches.around(globalThis, 'fetch', (self, args, original) => {
    if (!state.wrap) guarded(start);
    const limit = makeRoom(1);
    try {
      return state.wrap ? state.wrap(self, args, original) : Reflect.apply(original, self, args);
    } finally {
      giveBackRoom(limit, 1);
    }
  });
  return patches.undo;
}

export function wrapFetch(patches: Patches, wrap: FetchWrapper): void {
  const state = early;
  if (!state) {
    patches.around(globalThis, 'fetch', wrap);
    return;
  }
  state.wrap = wrap;
  patches.add(() => {
    state.wrap = undefined;
  });
}
