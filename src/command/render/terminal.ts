import { plainText } from '../../shared/plain-text';
import type { Finding } from '../findings/finding';
import type { Report } from '../report';
import { countOf, gapNotes, placeOf, RULE_NOTE } from '../wording';
import { listIncidents } from './incident-list';
import { renderTable, type Screen, wrap } from './screen';
import { describeTotals, tablesOf } from './tables';

const MAX_FINDINGS_OF_A_KIND = 5;

export function renderReport(report: Report, screen: Screen): string {
  if (report.calls === 0) return `${wrap(report.notes.join(' ') || 'No HTTP calls were made.', '', screen)}\n`;
  const rules = (report.groups ? [] : report.suggestedHosts).map((rule) => plainText(JSON.stringify(rule)));
  const parts = [
    ...(report.groups ? [] : renderIncidents(report, screen)),
    screen.paint('bold', wrap(describeTotals(report), '', screen)),
    ...tablesOf(report, screen.root).map((table) => renderTable(table, screen)),
    ...(report.groups ? [] : renderFindings(report.findings, screen)),
    // A rule is there to be copied, so it is neither wrapped nor shortened.
    ...(rules.length > 0 ? [[wrap(RULE_NOTE, '', screen), ...rules].join('\n  ')] : []),
    ...gapNotes(report).map((note) => wrap(note, '', screen)),
  ];
  return `${parts.join('\n\n')}\n`;
}

function renderIncidents(report: Report, screen: Screen): string[] {
  const { incidents, note } = listIncidents(report, screen.suggest);
  const blocks = incidents.map(({ title, lines, command }) =>
    [
      screen.paint('bold', screen.paint('red', wrap(title, '', screen))),
      ...lines.map((line) => wrap(line, '  ', screen)),
      // A command is there to be copied, so it is neither wrapped nor shortened.
      ...(command ? [screen.paint('dim', `  See: ${plainText(command)}`)] : []),
    ].join('\n'),
  );
  return note ? [...blocks, wrap(note, '', screen)] : blocks;
}

function renderFindings(findings: readonly Finding[], screen: Screen): string[] {
  if (findings.length === 0) return [screen.paint('green', 'No findings.')];
  const rankInKind = (finding: Finding): number =>
    findings.filter(({ kind }) => kind === finding.kind).indexOf(finding);
  const shown = findings.filter((finding) => rankInKind(finding) < MAX_FINDINGS_OF_A_KIND);
  const blocks = shown.map(({ title, subject, count, evidence, advice, caller, parent }) =>
    [
      screen.paint('yellow', wrap(`${title}: ${subject}${count > 1 ? ` (x${count})` : ''}`, '', screen)),
      wrap(`${evidence} ${advice}`, '  ', screen),
      ...(parent === undefined ? [] : [screen.paint('dim', wrap(`in ${parent}`, '  ', screen))]),
      ...(caller ? [screen.paint('dim', wrap(`at ${placeOf(caller, screen.root)}`, '  ', screen))] : []),
    ].join('\n'),
  );
  if (shown.length < findings.length) blocks.push(`... and ${findings.length - shown.length} more; --json lists all.`);
  return [screen.paint('bold', countOf(findings.length, 'finding')), ...blocks];
}
