// With no route pattern, the agent names a parent by its path, and folds a segment to `:name` once it has seen many words
// there. The runs before that have their own word. This file also runs in the browser.

const WORD = ':name';

/** Gives for each of those early names the one that the later runs got. `guessed` are the names that came from paths. */
export function foldingNames(guessed: Iterable<string>): (name: string) => string {
  const names = new Set(guessed);
  const wordsIn = (segments: readonly string[]): number => segments.filter((segment) => segment === WORD).length;
  const patterns = [...names]
    .map((name) => name.split('/'))
    .filter(wordsIn)
    .sort((a, b) => wordsIn(b) - wordsIn(a));
  return (name) => {
    if (patterns.length === 0 || !names.has(name)) return name;
    const segments = name.split('/');
    const fits = (pattern: readonly string[]): boolean =>
      pattern.length === segments.length && pattern.every((each, index) => each === WORD || each === segments[index]);
    return patterns.find(fits)?.join('/') ?? name;
  };
}
