// The page's data, unpacked into the cells and calls that the command's own tables and filters work on.

import { Histogram } from '../../aggregate/histogram';
import type { CallKind, RunKind } from '../../aggregate/kinds';
import { CallTally, RunTally } from '../../aggregate/tallies';
import type { Call } from '../../resolve/call';
import type { Filtered } from '../../select/filter';
import { toFiltered } from '../../select/filtered-call';
import type { PageCall, PageCallCell, PageCalls, PageData, PageRun, PageRunCell } from '../data';
import { unpackInto } from '../packed-durations';

/** Its `route` is the one that is shown. A filter sees the one that the log has. */
export interface Kind extends CallKind {
  readonly filtered: Filtered;
}

export interface Profile extends RunKind {
  readonly made?: readonly Kind[] | undefined;
}

/** The cells of one kind. */
export interface Series<Key, Tally> {
  readonly kind: Key;
  readonly cells: readonly (readonly [start: number, tally: Tally])[];
}

export type CallSeries = Series<Kind, CallTally>;
export type RunSeries = Series<Profile, RunTally>;

export interface HeldCall extends Omit<PageCall, 'kind' | 'run'> {
  readonly kind: Kind;
  readonly run: PageRun | undefined;
}

export interface Log {
  readonly data: PageData;
  readonly calls: readonly CallSeries[];
  readonly runs: readonly RunSeries[];
  /** Unpacked when a filter first needs them. */
  profiles(): readonly RunSeries[];
  /** The examples, and apart from them the lines that only a finding lists. */
  readonly held: readonly HeldCall[];
  readonly ofFindings: readonly HeldCall[];
}

export function unpackLog(data: PageData): Log {
  const kinds = unpackKinds(data);
  const startOf = (slot: number): number => data.origin + slot * data.width;
  const runCellsOf = (cells: readonly PageRunCell[]): RunSeries['cells'] =>
    cells.map((cell) => [startOf(cell[0]), toRunTally(cell)]);
  const all = unpackCalls(data, kinds);
  let profiles: RunSeries[] | undefined;
  return {
    data,
    calls: data.callCells.map(([index, cells]) => ({
      kind: kinds[index] as Kind,
      cells: cells.map((cell) => [startOf(cell[0]), toCallTally(cell)]),
    })),
    runs: data.runCells.map(([kind, cells]) => ({ kind, cells: runCellsOf(cells) })),
    profiles() {
      profiles ??= data.profileCells.map(([profile, cells]) => ({
        kind: { ...profile, made: profile.made?.map((index) => kinds[index] as Kind) },
        cells: runCellsOf(cells),
      }));
      return profiles;
    },
    held: all.filter((call) => !call.isOfFinding),
    ofFindings: all.filter((call) => call.isOfFinding),
  };
}

export function unpackCalls(data: PageCalls, kinds = unpackKinds(data)): HeldCall[] {
  const runs = new Map<string | undefined, PageRun>(data.runs.map((run) => [run.id, run]));
  return data.calls.map((call) => ({ ...call, kind: kinds[call.kind] as Kind, run: runs.get(call.run) }));
}

const filteredCalls = new WeakMap<HeldCall, Filtered>();

/** All that a filter can look at. The page has each field of a call's event that the search reads. */
export function filteredOf(call: HeldCall): Filtered {
  const event = { ...call, parent: call.run };
  const filtered = filteredCalls.get(call) ?? toFiltered({ ...call.kind.filtered, event } as unknown as Call);
  filteredCalls.set(call, filtered);
  return filtered;
}

/** A page's stack has those fields of a `Stack` that the tables and filters read. */
function unpackKinds({ kinds, stacks }: PageCalls): Kind[] {
  return kinds.map(({ shownRoute, stack, ...rest }) => {
    const facts = { ...rest, stack: stacks[stack ?? -1], event: {} } as unknown as Call;
    return { ...facts, route: shownRoute ?? facts.route, filtered: toFiltered(facts, false) };
  });
}

function toCallTally([, calls, requests, total, durations, extras]: PageCallCell): CallTally {
  const tally = new CallTally();
  [tally.calls, tally.requests, tally.total] = [calls, requests, total];
  [tally.earlierFailures, tally.rateLimit] = [extras?.earlierFailures, extras?.rateLimit];
  unpackInto(tally.durations, durations);
  if (extras?.firstBytes) {
    tally.firstBytes = new Histogram();
    unpackInto(tally.firstBytes, extras.firstBytes);
  }
  return tally;
}

function toRunTally([, runs, maxCalls, total, waited, durations]: PageRunCell): RunTally {
  const tally = new RunTally();
  [tally.runs, tally.maxCalls, tally.total, tally.waited] = [runs, maxCalls, total, waited];
  unpackInto(tally.durations, durations);
  return tally;
}
