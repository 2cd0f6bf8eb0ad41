// The files that `--html` writes.
import type { Analysed } from '../analysis';
import type { Comparison } from '../compare/comparison';
import { type WordedChange, wordComparison } from '../compare/wording';
import type { LogSource, PageChange, PageData, Side } from './data';
import { toPageData } from './page-data';
import { readAssets, renderPage } from './render';
import { termsFor } from './wording';

export function renderReportPage(analysed: Analysed, root: string, source?: LogSource): string {
  return renderPage({ report: toPageData(analysed, root, source) }, readAssets());
}

export function renderComparisonPage(
  comparison: Comparison,
  analysed: Readonly<Record<Side, LogSource & { readonly analysed: Analysed }>>,
  root: string,
): string {
  const { sides, changes, notes } = wordComparison(comparison, root);
  const pageOf = (side: Side): PageData => {
    const { logs, where } = analysed[side];
    return toPageData(analysed[side].analysed, root, { logs, where });
  };
  const content = {
    sides,
    changes: changes.map(toPageChange),
    notes,
    before: pageOf('before'),
    after: pageOf('after'),
  };
  return renderPage({ comparison: content }, readAssets());
}

function toPageChange({ text, isBetter, change, under }: WordedChange): PageChange {
  const parts = under.map(toPageChange);
  // A sentence for several changes leads to what they have in common.
  const [terms = [], ...others] = (change ? [change] : under.flatMap((each) => each.change ?? [])).map(termsFor);
  const where = terms.filter((term) => others.every((other) => other.includes(term))).join(' ');
  const isGone = change ? change.kind.startsWith('gone') : parts.every(({ side }) => side === 'before');
  // The backticks around a phase are for Markdown.
  const plain = change?.phase ? text.replace(`\`${change.phase}\``, change.phase) : text;
  return { text: plain, isBetter, where, side: isGone ? 'before' : 'after', under: parts };
}
