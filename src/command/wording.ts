import type { Caller, RateLimit } from '../contract/event';
import { wantedBy } from './read/wanted-by';

export function countOf(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

/** `undefined` when nothing is left out. */
export function partialNote(kept: number, all: number): string | undefined {
  return kept < all ? `the first ${kept.toLocaleString('en-US')} of ${countOf(all, 'call')}` : undefined;
}

/** The AWS SDK makes its requests through packages that its users never name. */
function sdkName(owner: string): string {
  return owner.startsWith('@smithy/') || owner.startsWith('@aws-sdk/') ? 'AWS SDK' : owner;
}

/** A dependency's file from its package on, and the app's own from `root` on. */
export function placeOf(caller: Caller, root: string): string {
  const { package: owner, file = '', line } = caller;
  const marker = /^.*node_modules[\\/]/.exec(file)?.[0];
  const isUnderRoot = file.startsWith(root) && /^[\\/]/.test(file.slice(root.length));
  const short = owner && marker ? file.slice(marker.length) : isUnderRoot ? file.slice(root.length + 1) : file;
  const [inner, outer] = [owner, wantedBy(caller)].map((name) => name && sdkName(name));
  const named = outer === inner ? !marker && inner : marker ? `for ${outer}` : `${outer} through ${inner}`;
  return `${short}${line > 0 ? `:${line}` : ''}${named ? ` (${named})` : ''}`;
}

/** `GET /products/:id`, or `POST / GetItem`. */
export function routeLabelOf({
  method,
  route,
  operation,
}: {
  readonly method: string;
  readonly route: string;
  readonly operation?: string | undefined;
}): string {
  return `${method} ${route} ${operation ?? ''}`.trim() || '-';
}

type Counts = Readonly<Record<string, number>>;

/** `200 x7, 503 x1` */
export function describeCounts(counts: Counts): string {
  return Object.entries(counts)
    .map(([name, count]) => `${name} x${count}`)
    .join(', ');
}

/** With the errors' codes in place of `failed`. */
function withErrors(endings: Counts, errors: Counts = {}): Counts {
  const { failed = 0, ...others } = endings;
  const unnamed = failed - Object.values(errors).reduce((sum, count) => sum + count, 0);
  return { ...others, ...errors, ...(unnamed > 0 && { failed: unnamed }) };
}

/** `200 x7, ECONNRESET x1`, or just `200` where all ended alike. Failures that a retry followed come last: `200 after 503 x8`. */
export function describeStatuses(
  statuses: Counts,
  earlierFailures: Counts = {},
  errors?: Counts,
  earlierErrors?: Counts,
): string {
  const endings = withErrors(statuses, errors);
  const [only, ...others] = Object.keys(endings);
  const earlier = describeCounts(withErrors(earlierFailures, earlierErrors));
  return [others.length === 0 ? only : describeCounts(endings), earlier].filter(Boolean).join(' after ');
}

/** `0 of 30,000 tokens left`, and the same for requests. */
export function describeRateLimit(rateLimit: RateLimit | undefined): string[] {
  const describe = (reading: RateLimit | undefined, noun: string): string[] => {
    const numbers = [reading?.remaining, reading?.limit].flatMap((each) =>
      typeof each === 'number' ? each.toLocaleString('en-US') : [],
    );
    return typeof reading?.remaining === 'number' ? [`${numbers.join(' of ')} ${noun} left`] : [];
  };
  return [...describe(rateLimit?.tokens, 'tokens'), ...describe(rateLimit, 'requests')];
}

export function formatShare(share: number | undefined): string {
  return share === undefined ? '-' : `${Math.round(100 * share)}%`;
}

interface Gaps {
  readonly skippedLines: number;
  readonly unreadable: Readonly<Record<string, number>>;
  readonly droppedEvents: number;
  readonly notes?: readonly string[];
}

export function unreadableNote({ unreadable }: Gaps): string | undefined {
  const reasons = Object.entries(unreadable);
  const all = reasons.reduce((sum, [, count]) => sum + count, 0);
  const why = reasons.map(([reason, count]) => (reasons.length === 1 ? reason : `${reason} (${count})`)).join('; ');
  return all === 0 ? undefined : `${countOf(all, 'line')} named the event but could not be read: ${why}.`;
}

/** A sentence for each way in which the log was not whole. */
export function gapNotes(gaps: Gaps): string[] {
  const { skippedLines, droppedEvents } = gaps;
  return [
    skippedLines > 0 && `Skipped ${countOf(skippedLines, 'line')} that held no event.`,
    unreadableNote(gaps),
    droppedEvents > 0 && `The log had dropped ${countOf(droppedEvents, 'event')}.`,
    ...(gaps.notes ?? []),
  ].filter((note) => typeof note === 'string');
}

export const RULE_NOTE =
  'A segment with many values is shown as :name. To fold it in production too, add this to the hosts option:';

/** For most routes the body comes at once, and its first byte says nothing that the percentiles do not. */
export function isStreamed({ firstByte, p50 }: { readonly firstByte?: number; readonly p50: number }): boolean {
  return firstByte !== undefined && p50 - firstByte > Math.max(100, p50 / 5);
}
