import type { Caller, Frame } from './event';

const KEPT_FRAMES = 5;

const keyOf = ({ file, line }: Frame): string => `${file}:${line}`;

/** The same for the same frames, and empty in a log without callers. */
export function signatureOf(caller: Caller | undefined): string {
  return caller ? (caller.frames ?? [caller]).map(keyOf).join() : '';
}

/** A retry after a wait has lost the frames that were not awaiting it, or all of them. */
export function isSamePlace(first: Caller | undefined, retry: Caller | undefined): boolean {
  if (!first?.frames || !retry?.frames)
    return first?.package === retry?.package && (Boolean(first?.frames) || signatureOf(first) === signatureOf(retry));
  const [outer, inner] = [first.frames.map(keyOf), retry.frames.map(keyOf)];
  const isWithin = (part: string[], whole: string[]): boolean => {
    // Only so many frames are kept, so the outer ones of one may lie beyond those of the other.
    const end = whole.length < KEPT_FRAMES ? -1 : part.indexOf(whole.at(-1) ?? '');
    return (end === -1 ? part : part.slice(0, end + 1)).every((key) => whole.includes(key));
  };
  return isWithin(inner, outer) || isWithin(outer, inner);
}
