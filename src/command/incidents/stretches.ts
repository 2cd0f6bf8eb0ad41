// The rules that say when a service did much worse than usual. docs/incidents.md lists their floors.
import { entryOf } from '../aggregate/sums';
import { Axis, evidenceAgainst, findRises, type Range, type Search, worseThan } from './evidence';
import { FAULTS, type Fault, type Trouble } from './faults';
import { PLACE_FIELDS, type Route } from './routes';
import { lengthOf, outside, overlaps, type Period, type Slice, shareWithin, spanOf, sumOfSlices } from './slice';
import { DRIFT, type Speed, usualSpeedOf } from './usual-speed';

/** The least share of first tries that go wrong. Most 4xx are about the request, so those must be nearly all. */
const FLOORS: Readonly<Record<Trouble, number>> = {
  broken: 0.05,
  denied: 0.05,
  limited: 0.05,
  refused: 0.75,
  slow: 0.5,
};
const FEWEST_WRONG = 4;
/** Among n tries, chance gives evidence of about ln(n). Each 1 more makes a false incident e times rarer. */
const MARGIN = 7;
/** One broken connection can fail many requests at the same moment. */
const SHORTEST_FAILING_MS = 2000;
/** A slow stretch lasts a hundredth of the log, within these limits. */
const SHORTEST_SLOW_MS = { least: 3000, most: 20_000 };
const WARM_UP_MS = 40_000;
/** Slowness is looked for at its limit and far above it, where a few attempts are enough to tell. */
const SLOW_LEVELS = [1, 2.5];
/** With this many tries in a stretch, a route can be judged by itself. */
const BUSY = 20;
/** The most tries that a part of the log needs to show its share. */
const PART = 200;

export interface Stretch extends Period {
  readonly trouble: Trouble;
  /** How many first tries went wrong. */
  readonly wrong: number;
  readonly routes: readonly Route[];
}

/** A route's attempts: all of them, or those of one instance, address or release. */
interface Series {
  readonly route: Route;
  readonly slices: readonly Slice[];
}

/** How a trouble is counted in the slices of one series. */
interface Measure {
  all(slice: Slice): number;
  wrong(slice: Slice): number;
}

/** They may overlap, since a service is judged by route, as a whole, and by instance, address and release. */
export function stretchesOf(routes: readonly Route[], logLength: number): Stretch[] {
  const whole = routes.map((route) => ({ route, slices: route.slices }));
  const groups: Series[][] = [...whole.map((series) => [series]), ...(whole.length > 1 ? [whole] : [])];
  for (const field of PLACE_FIELDS) {
    const byValue = new Map<string, Series[]>();
    for (const route of routes)
      for (const [value, slices] of route.places[field]) entryOf(byValue, value, () => []).push({ route, slices });
    if (byValue.size > 1) groups.push(...byValue.values());
  }
  const speeds = new Map<Series, Speed | undefined>();
  const speedOf = (series: Series): Speed | undefined => entryOf(speeds, series, () => usualSpeedOf(series.slices));
  const shortestSlow = Math.max(SHORTEST_SLOW_MS.least, Math.min(SHORTEST_SLOW_MS.most, logLength / 100));
  return groups.flatMap((series) => {
    const group = new Group(series);
    return [
      ...FAULTS.flatMap((fault) => failingStretches(group, fault)),
      ...SLOW_LEVELS.flatMap((level) => slowStretches(group, series.map(speedOf), level, shortestSlow)),
    ];
  });
}

/** Series that are judged together, each against its own usual state. */
class Group {
  readonly slices: readonly Slice[];
  #axis: Axis | undefined;

  constructor(readonly series: readonly Series[]) {
    this.slices = series.flatMap(({ slices }) => slices);
  }

  get axis(): Axis {
    this.#axis ??= new Axis(this.slices);
    return this.#axis;
  }

  get range(): Range {
    return { from: 0, to: this.axis.size };
  }

  /** For each slice. `amountOf` is also given the index of the slice's series. */
  amounts(amountOf: (slice: Slice, index: number) => number): number[] {
    const amounts: number[] = [];
    for (const [index, { slices }] of this.series.entries())
      for (const slice of slices) amounts.push(amountOf(slice, index));
    return amounts;
  }

  /** `measures` has one for each series. `undefined` if too little went wrong for there to be a stretch. */
  searchFor(trouble: Trouble, measures: readonly Measure[]): Search | undefined {
    const wrong = this.amounts((slice, index) => measures[index]?.wrong(slice) ?? 0);
    if (!isEnough(wrong.reduce((sum, amount) => sum + amount, 0))) return undefined;
    const all = this.axis.spread(this.amounts((slice, index) => measures[index]?.all(slice) ?? 0));
    const needed = Math.log(all.over(this.range)) + MARGIN;
    return { all, wrong: this.axis.spread(wrong), floor: FLOORS[trouble], needed };
  }

  /** The routes that had a part in a stretch. `usual` has a share for each series. */
  routesIn(period: Period, trouble: Trouble, measures: readonly Measure[], usual: readonly number[]): Route[] {
    const hit = this.series.filter(({ slices }, index) => {
      const { all, wrong } = countWithin(slices, measures[index] as Measure, [period]);
      const halfway = (worseThan(usual[index] ?? 0, FLOORS[trouble]) + (usual[index] ?? 0)) / 2;
      return wrong >= Math.max(0.5, halfway * all) && (wrong > 1.5 || wrong >= all / 2);
    });
    return hit.map(({ route }) => route);
  }
}

function failingStretches(group: Group, fault: Fault): Stretch[] {
  const measure: Measure = { all: ({ tries }) => tries, wrong: (slice) => slice.failedTries(fault) };
  const measures = group.series.map(() => measure);
  const search = group.searchFor(fault, measures);
  if (!search) return [];
  const { axis, range } = group;
  const restOf = (rises: readonly Range[]): { tries: number; share: number } => {
    const [tries = 0, wrong = 0] = [search.all, search.wrong].map((sums) =>
      rises.reduce((left, rise) => left - sums.over(rise), sums.over(range)),
    );
    return { tries, share: (wrong + 0.5) / (tries + 1) };
  };
  // What is usual depends on where the incidents are, so the first search only serves to find that out.
  const guessed = findRises({ ...search, needed: search.needed / 2 }, range, lowestShare(search, range));
  const rises = guessed.length > 0 ? findRises(search, range, restOf(guessed).share) : [];
  if (rises.length === 0) return [];

  const rest = restOf(rises);
  const otherTimes = outside(rises.map((rise) => axis.periodOf(rise)));
  const usual = group.series.map(({ slices }) =>
    group.series.length === 1 ? rest.share : usualShareOf(slices, measure, otherTimes, rest.share),
  );
  const expected = axis.spread(group.amounts(({ tries }, index) => tries * (usual[index] as number)));
  return rises.flatMap((rise) => {
    const [all, wrong, period] = [search.all.over(rise), search.wrong.over(rise), axis.periodOf(rise)];
    const share = expected.over(rise) / all;
    if (!isEnough(wrong) || wrong / all < worseThan(share, search.floor)) return [];
    // The usual share is itself a measurement, so both are tested against the share that they would have in common.
    const common = (wrong + share * rest.tries) / (all + rest.tries);
    const evidence = evidenceAgainst(common, wrong, all) + evidenceAgainst(common, share * rest.tries, rest.tries);
    if (evidence < search.needed) return [];
    const failures = group.slices.flatMap((slice) => slice.failures?.[fault] ?? []);
    const own = spanOf(failures.filter((each) => overlaps(each, period)));
    const [start, end] = [Math.max(period.start, own.start), Math.min(period.end, own.end)];
    if (end - start < SHORTEST_FAILING_MS) return [];
    return { start, end, trouble: fault, wrong, routes: group.routesIn(period, fault, measures, usual) };
  });
}

/** The share of the whole, unless that of some part is surely lower, as when an incident takes up most of the log. */
function lowestShare({ all, wrong }: Search, range: Range): number {
  const total = all.over(range);
  let lowest = wrong.over(range) / total;
  for (let from = 0, to = 1; to <= range.to; to++) {
    const tries = all.over({ from, to });
    if (tries < Math.min(total / 10, PART)) continue;
    lowest = Math.min(lowest, highestShare(Math.max(0, wrong.over({ from, to })), tries));
    from = to;
  }
  return lowest;
}

/**
 * For a route that is judged with others. A rare one goes by their share. A busy one gets the benefit of the doubt, since
 * a batch may have called it at hardly any other time, and what has changed is then only the mix of routes.
 */
function usualShareOf(slices: readonly Slice[], measure: Measure, otherTimes: Period[], ofOthers: number): number {
  const [rest, whole] = [countWithin(slices, measure, otherTimes), countWithin(slices, measure)];
  if (whole.all - rest.all < BUSY) return (rest.wrong + ofOthers) / (rest.all + 1);
  return Math.min(whole.wrong / whole.all, highestShare(rest.wrong, rest.all));
}

/** The highest share that could well have given this count. */
function highestShare(wrong: number, all: number): number {
  return (wrong + 3 * Math.sqrt(wrong) + 3) / all;
}

function slowStretches(group: Group, speeds: (Speed | undefined)[], level: number, shortest: number): Stretch[] {
  const measures = speeds.map(
    (speed): Measure => ({
      all: ({ durations }) => (speed ? durations.count : 0),
      wrong: ({ durations }) => (speed ? durations.countAbove(level * speed.limit) : 0),
    }),
  );
  const search = group.searchFor('slow', measures);
  if (!search) return [];
  const { axis, range } = group;
  const usual = speeds.map((speed) => {
    const times = speed?.usual.durations;
    return speed && times ? (times.countAbove((level * speed.limit) / DRIFT) + 1) / (times.count + 2) : 0;
  });
  const expected = axis.spread(group.amounts(({ durations }, index) => durations.count * (usual[index] as number)));
  return findRises(search, range, expected.over(range) / search.all.over(range)).flatMap((rise) => {
    const [all, wrong, period] = [search.all.over(rise), search.wrong.over(rise), axis.periodOf(rise)];
    const share = expected.over(rise) / all;
    if (!isEnough(wrong) || wrong / all < worseThan(share, search.floor)) return [];
    if (evidenceAgainst(share, wrong, all) < search.needed || lengthOf(period) < shortest) return [];
    if (isWarmUp(period, axis.periodOf(range), shortest)) return [];
    const routes = group.routesIn(period, 'slow', measures, usual).filter((route) => {
      const index = group.series.findIndex((series) => series.route === route);
      const during = sumOfSlices(group.series[index]?.slices ?? [], [period]);
      return !isOnlyConnecting(during, speeds[index] as Speed);
    });
    return routes.length > 0 ? { ...period, trouble: 'slow' as const, wrong, routes } : [];
  });
}

/** The first calls of a process compile code and fill caches. */
function isWarmUp(period: Period, all: Period, slack: number): boolean {
  return period.start <= all.start + slack && period.end <= all.start + WARM_UP_MS;
}

/** When calls are few, as at night, each opens a connection. That takes a few round trips, and is no one's fault. */
function isOnlyConnecting(during: Slice, { usual }: Speed): boolean {
  const connecting = ({ phases, durations }: Slice): number =>
    (phases.dns + phases.connect + phases.tls) / durations.count;
  const answering = ({ phases, durations }: Slice): number =>
    (phases.queue + phases.wait + phases.download) / durations.count;
  const isOrdinary = connecting(during) < 4 * answering(usual) + 100;
  return connecting(during) > 0 && isOrdinary && answering(during) < DRIFT * answering(usual);
}

function countWithin(slices: readonly Slice[], measure: Measure, within?: Period[]): { all: number; wrong: number } {
  const count = { all: 0, wrong: 0 };
  for (const slice of slices) {
    const share = within ? shareWithin(slice, within) : 1;
    if (share === 0) continue;
    count.all += share * measure.all(slice);
    count.wrong += share * measure.wrong(slice);
  }
  return count;
}

/** Counts that were spread over time are no longer whole numbers. */
function isEnough(wrong: number): boolean {
  return Math.round(wrong) >= FEWEST_WRONG;
}
