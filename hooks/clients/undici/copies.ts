// Finds each copy of undici in the process. The agent never imports one.

import { onArrival } from '../../patching/arrivals';
import { UNDICI_CHANNEL } from '../../patching/first-use';
import { ownerOf, type Patches } from '../../patching/patches';
import { GLOBAL_DISPATCHERS, type Request } from './internals';

const DISPATCHER_FILE = /[\\/]lib[\\/](?:dispatcher[\\/])?dispatcher-base\.js$/;

export class Copies {
  /** `onFound` gets, once for each copy, the prototype that all of its dispatchers share. */
  constructor(
    private readonly patches: Patches,
    private readonly onFound: (base: object) => void,
    private readonly onDispatcher: (dispatcher: object) => void,
  ) {
    this.#search();
    onArrival(patches, UNDICI_CHANNEL, (emitter) => (emitter ? this.watch(emitter) : this.#search()));
  }

  /** Searches again, because this request came through no watched dispatcher and may be from a new copy. */
  discover(request: Request): void {
    if (this.patches.isNew(request.constructor)) this.#search();
  }

  watch(dispatcher: unknown): void {
    if (typeof dispatcher !== 'object' || dispatcher === null || !('dispatch' in dispatcher)) return;
    this.onDispatcher(dispatcher);
    const base = ownerOf(dispatcher, 'destroyed');
    if (base && Object.hasOwn(base, 'dispatch') && this.patches.isNew(base)) this.onFound(base);
  }

  #search(): void {
    for (const key of GLOBAL_DISPATCHERS) this.watch(Object.getOwnPropertyDescriptor(globalThis, key)?.value);
    const { _cache: cache = {} } = process.getBuiltinModule('node:module') as { _cache?: NodeJS.Dict<NodeJS.Module> };
    for (const file in cache) if (DISPATCHER_FILE.test(file)) this.watch(cache[file]?.exports?.prototype);
  }
}
