// Nearly everything here comes once for each side.
import type { BeforeAndAfter } from './comparison';

export type Pair<Value> = BeforeAndAfter<Value>;
export type SideName = 'before' | 'after';

export const SIDES = ['before', 'after'] as const;

export const otherThan = (side: SideName): SideName => (side === 'before' ? 'after' : 'before');

export function pairOf<Value>(make: (side: SideName) => Value): Pair<Value> {
  return { before: make('before'), after: make('after') };
}

export function mapPair<From, To>(pair: Pair<From>, to: (value: From) => To): Pair<To> {
  return { before: to(pair.before), after: to(pair.after) };
}

export function onBoth<Value>(pair: Pair<Value>, holds: (value: Value) => unknown): boolean {
  return Boolean(holds(pair.before) && holds(pair.after));
}

export function sumBy<Item>(items: Iterable<Item>, amountOf: (item: Item) => number): number {
  let sum = 0;
  for (const item of items) sum += amountOf(item);
  return sum;
}

export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}
