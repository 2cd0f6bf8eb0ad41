// The share of calls, or of a parent's runs, that failed.
import type { Change } from './comparison';
import { areEnoughRuns } from './counts';
import type { Verdict } from './found';
import { mapPair, type Pair, SIDES } from './pair';
import { lasts, mapParts, mix, type Part, rateOf, type Stratum, sharesDiffer } from './statistics';

const SMALLEST_DIFFERENCE = 0.01;
const SMALLEST_ODDS_RATIO = 1.5;
const FEWEST = 8;

export interface Ended extends Part {
  /** The statuses or error codes with which all of it failed. */
  readonly failures: readonly string[];
}

type Shares = Pair<number> & { readonly name: string | undefined; readonly weight: number };

/** All failures are tested together, and each status alone, since an everyday 404 can hide a new 500. */
export function failureChange(
  strata: readonly Stratum<Ended>[],
  isRepeat: boolean,
  about: Omit<Change, 'kind' | 'before' | 'after'>,
): Verdict {
  const sizes = mix(strata);
  if (!sizes) return 'few';
  const worths = mapPair(sizes, ({ worth }) => worth);
  const names = new Set(
    SIDES.flatMap((side) => sizes[side].strata.flatMap(({ parts }) => parts.flatMap(({ failures }) => failures))),
  );
  let verdict: Verdict = isRepeat || Math.min(worths.before, worths.after) >= FEWEST ? 'same' : 'few';
  const changed: Shares[] = [];
  const all = [undefined, ...names].map((name) => {
    const hitsOf = ({ failures, size }: Ended): number =>
      (name === undefined ? failures.length > 0 : failures.includes(name)) ? size : 0;
    const counted = mapPair(sizes, (side) => mapParts(side, (part) => ({ ...part, hits: hitsOf(part) })));
    const rates = mapPair(counted, rateOf);
    const [low, high] = [Math.min(rates.before, rates.after), Math.max(rates.before, rates.after)];
    const shares = { ...rates, name, weight: (high - low) * sizes.after.size };
    if (high - low < SMALLEST_DIFFERENCE || high * (1 - low) < SMALLEST_ODDS_RATIO * low * (1 - high)) return shares;
    const isAllOrNone = high - low > 0.999 && areEnoughRuns(mapPair(worths, Math.round), isRepeat);
    if (!isAllOrNone && !sharesDiffer(rates, worths)) return shares;
    if (lasts(counted)) changed.push(shares);
    else verdict = 'passing';
    return shares;
  });
  // Where one failure has taken another's place, the new one is the news.
  const [first] = changed.sort((a, b) => rank(b) - rank(a) || b.weight - a.weight);
  if (!first) return verdict;
  const isMore = first.after > first.before;
  const alike = all.filter((each) => each.name !== undefined && each.after > each.before === isMore);
  const failures = first.name === undefined ? alike.filter(({ weight }) => weight >= first.weight / 20) : [first];
  return {
    weight: first.weight,
    change: {
      ...{ kind: isMore ? 'more-failures' : 'fewer-failures', ...about },
      ...mapPair(first, (share) => Math.round(share * 1e5) / 1e5),
      failures: failures.sort((a, b) => b.weight - a.weight).map(({ name }) => name ?? ''),
    },
  };
}

function rank({ name, before, after }: Shares): number {
  return 2 * Number(after > before) + Number(name === undefined);
}
