// Joins stretches into incidents: first those of one service, and then the services that went wrong together.
import { symptomsOf } from './faults';
import { byStart, extend, lengthOf, type Period, spanOf } from './slice';
import type { Stretch } from './stretches';

/** A relapse this soon, or within half its own length, is the same incident. In a short log it is a quarter of the log. */
const RELAPSE_MS = 5 * 60_000;
/** From this many episodes on, a service flaps, and its pauses may be three times as long. */
const FLAPS = 3;
const SLACK_MS = 2000;

export interface Joined extends Period {
  readonly stretches: readonly Stretch[];
}

export function joinOfService(stretches: readonly Stretch[], logLength: number): Joined[] {
  const relapse = Math.min(RELAPSE_MS, logLength / 4);
  const singles = stretches.filter(({ routes }) => routes.length > 0).map((stretch) => together([stretch]));
  const pause = (a: Period, b: Period): number => Math.max(relapse, Math.min(lengthOf(a), lengthOf(b)) / 2);
  const near = chains(singles, pause).map(merged);
  return chains(near, (a, b) => 3 * pause(a, b)).flatMap((chain) => (chain.length >= FLAPS ? [merged(chain)] : chain));
}

/** Services that only overlap stay apart. They are joined if they began together, ended together, and in a like way. */
export function joinServices(ofServices: readonly Joined[]): Joined[] {
  const groups: Joined[][] = [];
  // The busiest comes first, since its edges are the sharpest.
  for (const joined of ofServices.toSorted((a, b) => slackOf(a.stretches) - slackOf(b.stretches))) {
    const slack = slackOf(joined.stretches) + lengthOf(joined) / 20;
    const symptoms = symptomsIn(joined);
    const isAlike = (first: Joined): boolean =>
      Math.abs(first.start - joined.start) <= slack &&
      Math.abs(first.end - joined.end) <= slack &&
      symptomsIn(first).some((symptom) => symptoms.includes(symptom));
    const group = groups.find(([first]) => isAlike(first as Joined));
    if (group) group.push(joined);
    else groups.push([joined]);
  }
  return groups.map(merged).sort(byStart);
}

/** The times in which it went wrong, in order. A pause that chance explains is none. */
export function episodesOf({ stretches }: Joined): Period[] {
  const slack = slackOf(stretches);
  return chains(stretches, () => slack).map(spanOf);
}

export function symptomsIn({ stretches }: Joined): ReturnType<typeof symptomsOf> {
  return symptomsOf(stretches.map(({ trouble }) => trouble));
}

/** How far its edges may be from the true ones: a few times the pause between two tries that went wrong. */
function slackOf(stretches: readonly Stretch[]): number {
  const pauseOf = (stretch: Stretch): number => lengthOf(stretch) / stretch.wrong;
  const main = stretches.reduce((most, stretch) => (stretch.wrong > most.wrong ? stretch : most));
  // Slowness is known by the slice, and failures by the attempt.
  return (main.trouble === 'slow' ? 5 : 1) * SLACK_MS + 5 * pauseOf(main);
}

/** Each chain goes on while the next period starts within `pause` of it. */
function chains<Item extends Period>(items: readonly Item[], pause: (chain: Period, next: Item) => number): Item[][] {
  const all: (Period & { items: Item[] })[] = [];
  for (const item of items.toSorted(byStart)) {
    const last = all.at(-1);
    if (last && item.start - last.end <= pause(last, item)) {
      last.items.push(item);
      extend(last, item);
    } else all.push({ start: item.start, end: item.end, items: [item] });
  }
  return all.map((chain) => chain.items);
}

function merged(parts: readonly Joined[]): Joined {
  return together(parts.flatMap(({ stretches }) => stretches));
}

export function together(stretches: readonly Stretch[]): Joined {
  return { ...spanOf(stretches), stretches };
}
