// Tells built-in subscribers that a parent starts and ends.

import { PARENT_WATCHER, type ParentEnding, type ParentWatch, type ParentWatcher } from '../../contract/parent-watcher';
import { isolate } from '../runtime/warn';
import { runMuted } from '../scope/scope';
import { audience, CULPRIT } from './audience';

let known: { readonly audience: object; readonly watchers: readonly ParentWatcher[] } | undefined;

function watchers(): readonly ParentWatcher[] {
  if (known?.audience !== audience) {
    const subscribers = audience.subscribers as readonly { readonly [PARENT_WATCHER]?: ParentWatcher }[];
    known = { audience, watchers: subscribers.flatMap((subscriber) => subscriber[PARENT_WATCHER] ?? []) };
  }
  return known.watchers;
}

export function hasParentWatchers(): boolean {
  return watchers().length > 0;
}

/** Asks the watchers in turn. Only the first that answers gets the parent, so that a request has one span. */
export function announceParentStart(ask: (watcher: ParentWatcher) => ParentWatch | undefined): ParentWatch | undefined {
  for (const watcher of watchers()) {
    const watch = runMuted(() => isolate(watcher, CULPRIT, ask, watcher));
    if (watch) return watch;
  }
  return undefined;
}

export function endParentWatch(watch: ParentWatch, ending: ParentEnding): void {
  runMuted(() => isolate(endParentWatch, CULPRIT, () => watch.onEnd(ending)));
}
