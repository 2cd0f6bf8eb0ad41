// The figures of an incident: its routes, where it was confined to, and the parents that it hurt.
import { type Counts, sumOf } from '../../contract/failed-attempts';
import { STEP_MS } from '../../contract/log/steps';
import { entryOf, rounded } from '../aggregate/sums';
import { PHASES } from '../aggregate/tallies';
import { evidenceAgainst } from './evidence';
import { FAULTS, type Fault, symptomsOf, type Trouble } from './faults';
import type { Incident, IncidentParent, IncidentRoute } from './incident';
import { episodesOf, type Joined, symptomsIn } from './join';
import { PLACE_FIELDS, type PlaceField, type Route } from './routes';
import { lengthOf, outside, type Period, type Slice, sumOfSlices } from './slice';
import type { Timeline } from './timeline';

/** Where this many more tries should have gone wrong and did not, there is a recovery, or a place that did well. */
const TELLING = 5;
/** A place with this many times the tries of another is more than that place under another name. */
const WIDER = 1.2;
/** The evidence that a parent's status has become more frequent. */
const PARENT_EVIDENCE = 5;

/** A route of an incident. */
interface Hit {
  readonly route: Route;
  readonly troubles: ReadonlySet<Trouble>;
  readonly faults: readonly Fault[];
  readonly during: Slice;
  readonly usual: Slice;
}

/** `allIncidents` are left out of what is usual. */
export function toIncident(
  joined: Joined,
  allIncidents: readonly Joined[],
  parents: ReadonlyMap<string, Timeline>,
): Incident {
  const episodes = episodesOf(joined);
  const hits = hitsOf(joined, episodes, allIncidents);
  const places = placesOf(hits, episodes);
  const [place] = places;
  const slicesOf = ({ route }: Hit): Slice[] => (place && route.places[place[0]].get(place[1])) || route.slices;
  // Whole routes tell of a recovery, since a release that was rolled back makes no more calls.
  const later = [{ start: joined.end, end: Number.POSITIVE_INFINITY }];
  const after = excessOf(hits, ({ route }) => sumOfSlices(route.slices, later));
  const { tries, excess } = excessOf(hits);
  const hasRecovered = (after.tries * excess) / tries >= TELLING;
  const usualTimes = awayFrom(allIncidents);
  const names = new Set(hits.flatMap((hit) => hit.during.parents ?? []));
  return {
    services: [...new Set(hits.map(({ route }) => route.service))].sort(),
    symptoms: symptomsIn(joined),
    startTime: joined.start,
    endTime: joined.end,
    episodes: episodes.length,
    ...(!hasRecovered && { ongoing: true }),
    ...(place && { confinedTo: Object.fromEntries(places) }),
    routes: hits
      .toSorted((a, b) => excessOf([b]).excess - excessOf([a]).excess)
      .map((hit) => toRoute(hit, sumOfSlices(slicesOf(hit), episodes))),
    parents: [...names]
      .flatMap((name) => toParent(name, parents.get(name)?.slices, episodes, usualTimes) ?? [])
      .sort((a, b) => sumOf(b.failures) - sumOf(a.failures) || b.count - a.count || (a.name < b.name ? -1 : 1)),
  };
}

/** An incident's edges are known only to a step of a sampled log, so what lies just beyond them is not usual either. */
function awayFrom(periods: readonly Period[]): Period[] {
  return outside(
    periods.map((period) => {
      const margin = Math.min(STEP_MS, lengthOf(period) / 4);
      return { start: period.start - margin, end: period.end + margin };
    }),
  );
}

function hitsOf(joined: Joined, episodes: readonly Period[], allIncidents: readonly Joined[]): Hit[] {
  const byRoute = new Map<Route, Set<Trouble>>();
  for (const { routes, trouble } of joined.stretches)
    for (const route of routes) entryOf(byRoute, route, () => new Set<Trouble>()).add(trouble);
  const stretches = allIncidents.flatMap((incident) => incident.stretches);
  return [...byRoute].map(([route, troubles]) => {
    const usualTimes = awayFrom([...episodes, ...stretches.filter(({ routes }) => routes.includes(route))]);
    const [during, usual] = [sumOfSlices(route.slices, episodes), sumOfSlices(route.slices, usualTimes)];
    return { route, troubles, faults: FAULTS.filter((fault) => troubles.has(fault)), during, usual };
  });
}

/** The tries in a slice of each hit, and how many more of them went wrong than usually would. */
function excessOf(hits: readonly Hit[], sliceOf = (hit: Hit): Slice => hit.during): { tries: number; excess: number } {
  const total = { tries: 0, excess: 0 };
  for (const hit of hits) {
    const { faults, usual } = hit;
    const triesOf = (sum: Slice): number => (faults.length > 0 ? sum.tries : sum.durations.count);
    const wrongOf = (sum: Slice): number =>
      faults.length > 0
        ? faults.reduce((count, fault) => count + sum.failedTries(fault), 0)
        : sum.durations.countAbove(2 * (usual.durations.median ?? 0));
    const sum = sliceOf(hit);
    total.tries += triesOf(sum);
    total.excess += wrongOf(sum) - triesOf(sum) * (wrongOf(usual) / triesOf(usual) || 0);
  }
  return total;
}

/** Where the trouble was confined to. A release is not blamed for one instance's trouble, if its others did well. */
function placesOf(hits: readonly Hit[], episodes: readonly Period[]): (readonly [PlaceField, string])[] {
  const found = PLACE_FIELDS.flatMap((field) => {
    const value = confinedTo(field, hits, episodes);
    if (value === undefined) return [];
    const counts = excessOf(hits, ({ route }) => sumOfSlices(route.places[field].get(value) ?? [], episodes));
    return { place: [field, value] as const, ...counts };
  });
  const isWider = (one: (typeof found)[number], other: typeof one): boolean =>
    one.tries > WIDER * other.tries && ((one.tries - other.tries) * other.excess) / other.tries >= TELLING;
  return found.filter((one) => !found.some((other) => isWider(one, other))).map(({ place }) => place);
}

/** The value that had nearly all of the trouble, while the others were called too and did well. */
function confinedTo(field: PlaceField, hits: readonly Hit[], episodes: readonly Period[]): string | undefined {
  const all = excessOf(hits);
  const values = new Set(hits.flatMap(({ route }) => [...route.places[field].keys()]));
  if (values.size < 2) return undefined;
  return [...values].find((value) => {
    const countIn = (times: readonly Period[]): typeof all =>
      excessOf(hits, ({ route }) => sumOfSlices(route.places[field].get(value) ?? [], times));
    const own = countIn(episodes);
    if (!(own.excess > 0.6 * all.excess)) return false;
    const ifAlike = ((all.tries - own.tries) * own.excess) / own.tries;
    if (ifAlike >= TELLING) return all.excess - own.excess <= 0.1 * ifAlike && own.excess > 0.8 * all.excess;
    // A release that all instances ran is compared with those before and after it.
    return field === 'release' && countIn(outside(episodes)).tries <= 0.1 * own.tries;
  });
}

function toRoute({ route, troubles, faults, during: all, usual }: Hit, during: Slice): IncidentRoute {
  const { service, method, operation } = route;
  const failures = wholeCounts(namesOf(during, faults));
  const growthOf = (phase: (typeof PHASES)[number]): number =>
    during.phases[phase] / during.durations.count - usual.phases[phase] / usual.durations.count;
  const phase = PHASES.reduce((most, each) => (growthOf(each) > growthOf(most) ? each : most));
  const usualShare = sumOf(namesOf(usual, faults)) / usual.attempts;
  return {
    ...{ service, method, route: route.route, ...(operation !== undefined && { operation }) },
    symptoms: symptomsOf(troubles),
    attempts: Math.max(Math.round(during.attempts), sumOf(failures)),
    failures,
    ...(usual.attempts >= 1 && { usualFailureShare: Number(usualShare.toFixed(4)) }),
    savedByRetries: Math.round(faults.reduce((sum, fault) => sum + (all.failures?.[fault]?.saved ?? 0), 0)),
    ...mediansOf(during, usual),
    ...(troubles.has('slow') && growthOf(phase) > 0 && { phase }),
  };
}

function toParent(
  name: string,
  slices: readonly Slice[] | undefined,
  episodes: readonly Period[],
  usualTimes: readonly Period[],
): IncidentParent | undefined {
  if (!slices) return undefined;
  const usual = sumOfSlices(slices, usualTimes);
  // A run starts a little before its calls do.
  const lead = Math.min(60_000, 2 * (usual.durations.median ?? 500));
  const during = sumOfSlices(
    slices,
    outside(outside(episodes.map(({ start, end }) => ({ start: start - lead, end })))),
  );
  const [failures, usualFailures] = [wholeCounts(namesOf(during, FAULTS)), namesOf(usual, FAULTS)];
  const { threw = 0, ...statuses } = wholeCounts({ ...Object.fromEntries(during.statuses ?? []), ...failures });
  const count = Math.max(sumOf(statuses) + threw, sumOf(statuses) > 0 ? 0 : Math.round(during.tries));
  const hasGrown = ([failure, times]: [string, number]): boolean => {
    const share = ((usualFailures[failure] ?? 0) + 0.01) / (usual.tries + 1);
    return times > 2 * share * count && evidenceAgainst(share, times, count) >= PARENT_EVIDENCE;
  };
  const grown = Object.fromEntries(Object.entries(failures).filter(hasGrown));
  return { name, count, statuses, failures: grown, ...mediansOf(during, usual) };
}

function namesOf({ failures }: Slice, faults: readonly Fault[]): Counts {
  return Object.fromEntries(faults.flatMap((fault) => [...(failures?.[fault]?.names ?? [])]));
}

function wholeCounts(counts: Counts): Counts {
  return Object.fromEntries(Object.entries(rounded(counts)).filter(([, count]) => count > 0));
}

function mediansOf(during: Slice, usual: Slice): Pick<IncidentRoute, 'median' | 'usualMedian'> {
  const [median, usualMedian] = [during, usual].map(({ durations }) => Number(durations.median?.toPrecision(3)));
  return { ...(median && { median }), ...(usualMedian && { usualMedian }) };
}
