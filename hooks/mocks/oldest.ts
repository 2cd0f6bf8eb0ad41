/** A mock lets its requests through in about the order in which it got them, so the one sought is near the front. */
const MOST_LOOKS = 1000;

export function findAmongOldest<Item>(items: Iterable<Item>, isSought: (item: Item) => boolean): Item | undefined {
  let looks = 0;
  for (const item of items) {
    if (isSought(item)) return item;
    if (++looks === MOST_LOOKS) break;
  }
  return undefined;
}
