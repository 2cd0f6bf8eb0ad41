import type { Caller } from '../contract/event';

export function countOf(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

/** `undefined` when nothing is left out. */
export function partialNote(kept: number, all: number): string | undefined {
  return kept < all ? `the first ${kept.toLocaleString('en-US')} of ${countOf(all, 'call')}` : undefined;
}

/** A dependency's file from its package on, and the app's own from `root` on. */
export function placeOf({ package: owner, file = '', line }: Caller, root: string): string {
  const marker = /^.*node_modules[\\/]/.exec(file)?.[0];
  const isUnderRoot = file.startsWith(root) && /^[\\/]/.test(file.slice(root.length));
  const short = owner && marker ? file.slice(marker.length) : isUnderRoot ? file.slice(root.length + 1) : file;
  return `${short}:${line}${owner && !marker ? ` (${owner})` : ''}`;
}

/** A sentence for each way in which the log was not whole. */
export function gapNotes({ skippedLines, droppedEvents }: { skippedLines: number; droppedEvents: number }): string[] {
  return [
    skippedLines > 0 && `Skipped ${countOf(skippedLines, 'line')} that held no event.`,
    droppedEvents > 0 && `The log had dropped ${countOf(droppedEvents, 'event')}.`,
  ].filter((note) => note !== false);
}
