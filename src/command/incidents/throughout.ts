// A route that fails from its first call to its last has no usual state, and so no incident. It is told of apart.
import type { Fault } from './faults';
import type { Route } from './routes';
import { lengthOf, outside, type Period, type Slice, spanOf, sumOfSlices } from './slice';
import type { Stretch } from './stretches';

/** Of first tries. A 4xx can be the everyday answer to a question, so it takes more of those. */
const FLOORS: readonly (readonly [Fault, number])[] = [
  ['broken', 0.2],
  ['limited', 0.2],
  ['denied', 0.8],
  ['refused', 0.98],
];
const FEWEST_FAILURES = 5;

/** `routes` are of one service, and `incidents` are that service's. */
export function failingThroughout(routes: readonly Route[], incidents: readonly Period[]): Stretch[] {
  const otherTimes = outside(incidents);
  const failing = routes.filter(({ slices }) => slices.some(({ failures }) => failures));
  return FLOORS.flatMap(([fault, floor]) => {
    const stretchOf = (judged: readonly Route[]): Stretch[] => {
      const slices = judged.flatMap((route) => route.slices).filter(({ tries }) => tries > 0);
      const wrong = slices.reduce((sum, slice) => sum + slice.failedTries(fault), 0);
      const tries = slices.reduce((sum, slice) => sum + slice.tries, 0);
      if (wrong < Math.max(FEWEST_FAILURES, (tries * floor) / 2) || !failsAlways(slices, fault, floor, otherTimes))
        return [];
      const hit = judged.filter((route) => route.slices.some((slice) => slice.failedTries(fault) > 0));
      return [{ ...spanOf(slices), trouble: fault, wrong, routes: hit }];
    };
    // One route may only ask whether something exists, and always get a 404.
    const ofRoutes = fault === 'refused' ? [] : failing.flatMap((route) => stretchOf([route]));
    // A service may be called in so many ways that no route has enough failures by itself.
    return ofRoutes.length > 0 ? ofRoutes : stretchOf(routes);
  });
}

function failsAlways(slices: readonly Slice[], fault: Fault, floor: number, otherTimes: readonly Period[]): boolean {
  const shareIn = (within: readonly Period[]): number => {
    const sum = sumOfSlices(slices, within);
    return sum.failedTries(fault) / sum.tries;
  };
  const span = spanOf(slices);
  const middle = span.start + lengthOf(span) / 2;
  const halves = [
    { start: span.start, end: middle },
    { start: middle, end: span.end },
  ];
  return shareIn(otherTimes) >= floor && halves.every((half) => shareIn([half]) >= floor / 2);
}
