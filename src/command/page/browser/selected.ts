// What a filter and a stretch of time leave of the log.
import type { RequestEvent } from '../../../contract/event';
import type { Mergeable } from '../../aggregate/grid';
import { RunKinds } from '../../aggregate/kinds';
import { entryOf } from '../../aggregate/sums';
import { CallTally, RunTally } from '../../aggregate/tallies';
import type { Field, Filtered, Term } from '../../select/filter';
import { OF_A_RUN } from '../../select/selection';
import type { PageRun } from '../data';
import {
  type CallSeries,
  filteredOf,
  type HeldCall,
  type Kind,
  type Log,
  type Profile,
  type RunSeries,
  type Series,
} from './log';

/** Cells do not tell calls apart by these. */
const OF_A_SINGLE_CALL: readonly Field[] = ['words', 'duration', 'instance'];

/** Epoch ms. A call belongs to it by its start. */
export interface Stretch {
  readonly from: number;
  readonly to: number;
}

export interface Selected {
  readonly calls: readonly CallSeries[];
  readonly runs: readonly RunSeries[];
  readonly held: readonly HeldCall[];
  /** The filter could only search the examples, so all counts are of those alone. */
  readonly isOfExamples: boolean;
  /** The runs were chosen by the calls that they made. */
  readonly isByCalls: boolean;
  readonly areCallsEstimated: boolean;
  readonly areRunsEstimated: boolean;
}

export const holdsFor = (terms: readonly Term[], call: Filtered): boolean => terms.every((term) => term.holds(call));

function isCountable({ data }: Log, terms: readonly Term[]): boolean {
  // A sampled log's totals have no stacks.
  return !terms.some(
    ({ field }) => OF_A_SINGLE_CALL.includes(field) || (field === 'caller' && data.sample !== undefined),
  );
}

export function selectByFilter(log: Log, terms: readonly Term[]): Selected {
  const { isWhole, estimated = [], sample, width } = log.data;
  const isByCalls = terms.some(({ field }) => !OF_A_RUN.includes(field));
  if (!isCountable(log, terms)) {
    const held = log.held.filter((call) => holdsFor(terms, filteredOf(call)));
    const flags = { isOfExamples: !isWhole, isByCalls, areCallsEstimated: false, areRunsEstimated: false };
    return { held, calls: callSeriesOf(held, width), runs: runSeriesOf(held, width), ...flags };
  }
  const verdicts = new Map<Kind, boolean>();
  const matches = (kind: Kind): boolean => entryOf(verdicts, kind, () => holdsFor(terms, kind.filtered));
  const calls = log.calls.filter(({ kind }) => matches(kind));
  const parents = new Set(calls.map(({ kind }) => kind.parent));
  const runs = isByCalls
    ? runsThat(log, ({ made, name }) => made?.some(matches) ?? parents.has(name))
    : log.runs.filter(({ kind }) => holdsFor(terms, { ...kind, parent: kind.name } as unknown as Filtered));
  const areProfilesRough = sample !== undefined || runs.some(({ kind }) => !kind.made);
  return {
    ...{ calls, runs, held: log.held.filter(({ kind }) => matches(kind)), isOfExamples: false, isByCalls },
    areCallsEstimated: estimated.includes('calls'),
    areRunsEstimated: estimated.includes('runs') || (isByCalls && !isWhole && areProfilesRough),
  };
}

/**
 * A sampled log writes few runs, and an estimate from those alone can be far off. Where each written run of a name and
 * status matches, those that were only counted are taken to match too.
 */
function runsThat(log: Log, matches: (profile: Profile) => boolean): RunSeries[] {
  const matching = log.profiles().filter(({ kind }) => matches(kind));
  if (log.data.sample === undefined) return matching;
  const kinds = new RunKinds();
  const alwaysMatching = new Set(matching.map(({ kind }) => kinds.of(kind)));
  for (const { kind } of log.profiles()) if (!matches(kind)) alwaysMatching.delete(kinds.of(kind));
  const isAlways = ({ kind }: RunSeries): boolean => alwaysMatching.has(kinds.of(kind));
  return [...log.runs.filter(isAlways), ...matching.filter((series) => !isAlways(series))];
}

export function selectByTime(selected: Selected, stretch: Stretch | undefined): Selected {
  if (!stretch) return selected;
  const covers = (time: number): boolean => time >= stretch.from && time < stretch.to;
  const within = <Key, Tally>(all: readonly Series<Key, Tally>[]): Series<Key, Tally>[] =>
    all
      .map(({ kind, cells }) => ({ kind, cells: cells.filter(([start]) => covers(start)) }))
      .filter(({ cells }) => cells.length > 0);
  const held = selected.held.filter(({ startTime }) => covers(startTime));
  return { ...selected, calls: within(selected.calls), runs: within(selected.runs), held };
}

/** A count is exact only for whole cells, so a stretch grows to the edges of those that it touches. */
export function toWholeCells({ from, to }: Stretch, width: number): Stretch {
  return { from: Math.floor(from / width) * width, to: Math.ceil(to / width) * width };
}

/** One cell for each kind, over all its time. */
export function merged<Key, Tally extends Mergeable<Tally>>(
  all: readonly Series<Key, Tally>[],
  newTally: () => Tally,
): (readonly [kind: Key, start: number, tally: Tally])[] {
  return all.map(({ kind, cells }) => {
    const sum = newTally();
    for (const [, tally] of cells) sum.merge(tally);
    return [kind, 0, sum];
  });
}

function callSeriesOf(calls: readonly HeldCall[], width: number): CallSeries[] {
  const series = new Map<Kind, [number, CallTally][]>();
  for (const call of calls) {
    const tally = new CallTally();
    tally.add(call as unknown as RequestEvent, call.earlierFailures, 1);
    entryOf(series, call.kind, () => []).push([call.startTime - (call.startTime % width), tally]);
  }
  return [...series].map(([kind, cells]) => ({ kind, cells }));
}

function runSeriesOf(calls: readonly HeldCall[], width: number): RunSeries[] {
  const byRun = new Map<PageRun, HeldCall[]>();
  for (const call of calls) if (call.run) entryOf(byRun, call.run, () => []).push(call);
  const [kinds, series] = [new RunKinds(), new Map<RunSeries['kind'], [number, RunTally][]>()];
  for (const [run, ofRun] of byRun) {
    const [{ kind: facts, startTime: firstStart }] = ofRun as [HeldCall];
    const { name, status, duration, waited = 0, startTime = firstStart } = run;
    const tally = new RunTally();
    tally.add(duration === undefined ? undefined : { duration, waited }, ofRun.length, 1);
    const kind = kinds.of({ name, status, app: facts.app, release: facts.release });
    entryOf(series, kind, () => []).push([startTime - (startTime % width), tally]);
  }
  return [...series].map(([kind, cells]) => ({ kind, cells }));
}
