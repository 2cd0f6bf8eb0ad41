// The lines of the list of calls.
import { entryOf } from '../../aggregate/sums';
import type { PageRun } from '../data';
import type { HeldCall } from './log';

/** One run of a parent, with those of its calls that are listed. */
export interface ListedRun {
  readonly parent: PageRun;
  readonly calls: readonly HeldCall[];
  readonly start: number;
  readonly end: number;
}

/** A call, or the parent above its calls. */
export type Row = { readonly id: string; readonly start: number; readonly end: number } & (
  | { readonly call: HeldCall; readonly group: ListedRun | undefined }
  | { readonly call?: undefined; readonly group: ListedRun }
);

export const rowIdOf = (run: PageRun): string => `parent ${run.id}`;

/** A retry has an id of its own while it is in flight, and is then joined to the call that it repeats. */
export function isNamedBy(call: HeldCall, id: string | undefined): boolean {
  return call.id === id || (id !== undefined && call.partIds?.includes(id) === true);
}

/** Each parent with its calls beneath it, and the calls that have none in between. */
export function toRows(calls: readonly HeldCall[], isNewestFirst: boolean): Row[] {
  const groups = new Map<unknown, HeldCall[]>();
  for (const call of calls.toSorted((a, b) => a.startTime - b.startTime))
    entryOf(groups, call.run?.id ?? call, () => []).push(call);
  const ordered = isNewestFirst ? [...groups.values()].reverse() : [...groups.values()];
  return ordered.flatMap((members): Row[] => {
    const parent = (members.find(({ phase }) => !phase) ?? members[0])?.run;
    const group = parent && toGroup(parent, members);
    const rows = members.map((call) => ({
      id: call.id,
      start: call.startTime,
      end: call.startTime + call.duration,
      call,
      group,
    }));
    return group ? [{ id: rowIdOf(parent), start: group.start, end: group.end, group }, ...rows] : rows;
  });
}

/** A parent that has not ended lasts as long as its calls. */
function toGroup(parent: PageRun, calls: readonly HeldCall[]): ListedRun {
  const start = parent.startTime ?? calls[0]?.startTime ?? 0;
  const lastEnd = (): number => calls.reduce((latest, call) => Math.max(latest, call.startTime + call.duration), start);
  return { parent, calls, start, end: parent.duration === undefined ? lastEnd() : start + parent.duration };
}
