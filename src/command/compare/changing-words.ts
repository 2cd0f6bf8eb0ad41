// A report takes a word for an id once its segment has many values. Two logs show it sooner: the words differ between them.
import { groupBy, type Pair, SIDES, type SideName } from './pair';

const WORD = ':name';
const COLLECTION = /^[a-z_-]+s$/i;
/** One word in place of another is a route that was renamed. */
const WHEN_EACH_SIDE_HAS_ITS_OWN = 3;
const WHEN_ONE_SIDE_HAS_ITS_OWN = 5;

export interface Addressed {
  readonly service: string;
  readonly method: string;
  route: string;
}

/** Folds, in place, the routes that differ in nothing but a word after a collection's name, where such words come and go. */
export function foldChangingWords(sides: Pair<readonly Addressed[]>): void {
  const all = SIDES.flatMap((side) => sides[side].map((each) => ({ side, each, segments: each.route.split('/') })));
  const longest = all.reduce((most, { segments }) => Math.max(most, segments.length), 0);
  for (let at = 2; at < longest; at++) {
    const words = all.filter(
      ({ segments }) => /^[^:]/.test(segments[at] ?? '') && COLLECTION.test(segments[at - 1] ?? ''),
    );
    const alike = groupBy(
      words,
      ({ each, segments }) => `${each.service} ${each.method} ${segments.with(at, WORD).join('/')}`,
    );
    for (const group of alike.values()) {
      const sidesByWord = [...groupBy(group, ({ segments }) => segments[at]).values()];
      const hasItsOwn = (side: SideName): boolean => sidesByWord.some((uses) => uses.every((use) => use.side === side));
      const needed = [Number.POSITIVE_INFINITY, WHEN_ONE_SIDE_HAS_ITS_OWN, WHEN_EACH_SIDE_HAS_ITS_OWN];
      const isOnBothSides = new Set(group.map(({ side }) => side)).size === 2;
      if (!isOnBothSides || sidesByWord.length < (needed[SIDES.filter(hasItsOwn).length] as number)) continue;
      for (const { each, segments } of group) {
        segments[at] = WORD;
        each.route = segments.join('/');
      }
    }
  }
}
