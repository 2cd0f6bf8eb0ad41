// A comparison for the terminal, and in GitHub's Markdown for a pull request.
import type { Comparison } from '../compare/comparison';
import { type WordedChange, wordComparison } from '../compare/wording';
import { list, prose } from './markdown';
import { type Screen, wrap } from './screen';

const MOST_SHOWN = 30;
const MOST_UNDER = 8;

function shown(changes: readonly WordedChange[], depth: number): readonly WordedChange[] {
  const most = depth === 0 ? MOST_SHOWN : MOST_UNDER;
  const more = changes.length - most;
  if (more <= 1) return changes;
  const isBetter = changes.slice(most).every((change) => change.isBetter);
  return [...changes.slice(0, most), { text: `... and ${more} more; --json lists all.`, isBetter, under: [] }];
}

function linesOf(
  changes: readonly WordedChange[],
  lineOf: (change: WordedChange, depth: number) => string,
  depth = 0,
): string[] {
  return shown(changes, depth).flatMap((change) => [
    lineOf(change, depth),
    ...linesOf(change.under, lineOf, depth + 1),
  ]);
}

export function renderChanges(comparison: Comparison, screen: Screen): string {
  const { sides, changes, notes } = wordComparison(comparison, screen.root);
  const lines = linesOf(changes, ({ text, isBetter }, depth) => {
    // What is wrapped goes further in than what is under it.
    const line = wrap(text, '  '.repeat(depth + 2), screen).slice(4);
    return depth > 0 ? line : screen.paint(isBetter ? 'green' : 'red', line);
  });
  const blocks = [
    sides.map((side) => screen.paint('dim', wrap(side, '', screen))),
    lines,
    notes.map((note) => wrap(note, '', screen)),
  ];
  return `${blocks
    .filter(({ length }) => length > 0)
    .map((block) => block.join('\n'))
    .join('\n\n')}\n`;
}

export function renderChangesMarkdown(comparison: Comparison, root: string): string {
  const { sides, changes, notes } = wordComparison(comparison, root);
  // The wording's own backticks are around the name of a phase.
  const itemOf = ({ text }: WordedChange, depth: number): string =>
    `${'  '.repeat(depth)}- ${prose(text).replace(/, in &#96;([a-z]+)&#96;/, ', in `$1`')}`;
  const section = (title: string, own: readonly WordedChange[]): string[] =>
    own.length > 0 ? [`### ${title}`, linesOf(own, itemOf).join('\n')] : [];
  const blocks = [
    '## Changes in HTTP calls',
    list(sides.map(prose)),
    ...section(
      'New or worse',
      changes.filter(({ isBetter }) => !isBetter),
    ),
    ...section(
      'Gone or better',
      changes.filter(({ isBetter }) => isBetter),
    ),
    ...notes.map(prose),
  ];
  return `${blocks.join('\n\n')}\n`;
}
