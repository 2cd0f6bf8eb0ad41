// How long calls, or a parent's runs, took.
import { round } from '../../shared/round';
import type { Change } from './comparison';
import type { Verdict } from './found';
import { mapPair, onBoth, type Pair, sumBy } from './pair';
import { type Mixed, mix, type Stratum, type Timed, Times, tailLasts, timesDiffer } from './statistics';

/** Each floor is a ratio and a number of ms, and a change must be over both parts of one. */
const MEASURES = [
  {
    measure: 'p50',
    quantile: 0.5,
    fewest: 6,
    floors: [
      { ratio: 1.2, ms: 50 },
      { ratio: 2, ms: 25 },
    ],
  },
  { measure: 'p95', quantile: 0.95, fewest: 200, floors: [{ ratio: 2, ms: 100 }] },
] as const;

type Phase = NonNullable<Change['phase']>;

export interface Phased extends Timed {
  /** The sum of each phase, in ms. */
  readonly phases: Readonly<Partial<Record<Phase, number>>>;
}

export function latencyChange(
  strata: readonly Stratum<Phased>[],
  about: Omit<Change, 'kind' | 'measure' | 'before' | 'after'>,
): Verdict {
  const mixed = mix(strata);
  if (!mixed) return 'few';
  const times = mapPair(mixed, (side) => new Times(side));
  let verdict: Verdict = 'few';
  for (const { measure, quantile, fewest, floors } of MEASURES) {
    if (!onBoth(mixed, ({ worth }) => Math.round(worth) >= fewest)) break;
    verdict = 'same';
    const values = mapPair(times, (side) => round(side.at(quantile)));
    const [low, high] = [Math.min(values.before, values.after), Math.max(values.before, values.after)];
    if (!floors.some(({ ratio, ms }) => high >= ratio * low && high - low >= ms) || !timesDiffer(times, quantile))
      continue;
    if (measure === 'p95' && !tailLasts(mixed, Math.sqrt(low * high))) continue;
    const isSlower = values.after > values.before;
    const phase = phaseOf(mixed, isSlower ? 1 : -1, (high - low) * (1 - quantile));
    return {
      weight: (high - low) * (1 - quantile) * mixed.after.size,
      change: { kind: isSlower ? 'slower' : 'faster', measure, ...about, ...values, ...(phase && { phase }) },
    };
  }
  return verdict;
}

/** The phase whose mean changed most, if that is at least `ms`. A log of 0.1.0 has no phases. */
function phaseOf(mixed: Pair<Mixed<Phased>>, direction: number, ms: number): Phase | undefined {
  const meanOf = ({ strata, size }: Mixed<Phased>, phase: Phase): number =>
    sumBy(strata, ({ parts, factor }) => factor * sumBy(parts, ({ phases }) => phases[phase] ?? 0)) / size;
  const names = Object.keys(mixed.after.strata[0]?.parts[0]?.phases ?? {}) as Phase[];
  if (!onBoth(mixed, (side) => names.some((name) => meanOf(side, name) > 0))) return undefined;
  const changes = names.map((name) => ({
    name,
    by: direction * (meanOf(mixed.after, name) - meanOf(mixed.before, name)),
  }));
  const [largest] = changes.sort((a, b) => b.by - a.by);
  return largest && largest.by >= ms ? largest.name : undefined;
}
