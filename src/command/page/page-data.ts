import { foldingNames } from '../aggregate/parent-names';
import type { Analysed } from '../analysis';
import type { Finding } from '../findings/finding';
import { type Call, type ResolvedEvent, unjoinedCall } from '../resolve/call';
import { gapNotes, placeOf } from '../wording';
import type { LogSource, PageData, PageFinding } from './data';
import { CallTable } from './page-calls';
import { toPageCells } from './page-cells';

/** The analysis must have been made with `page` wanted. Files under `root` are shown relative to it. */
export function toPageData(
  { report, analysis, words }: Analysed,
  root: string,
  source: LogSource = { logs: [] },
  recorder = analysis.page,
): PageData {
  if (!recorder) throw new Error('the calls for the page were not recorded');
  const { startTime, duration, suggestedHosts, sample, estimated, incidents, failingThroughout } = report;
  const folding = { route: words.fold.bind(words), parent: foldingNames(recorder.cells.guessedNames) };
  const table = new CallTable(root, folding);
  const examples = recorder.examples.list();
  const ids = new Map(examples.map(({ call, run }) => [call, table.add(call, run)]));
  const callsOfRuns = examples.flatMap(({ run }) =>
    run ? [[run.id, recorder.callCounts.get(run) ?? 0] as const] : [],
  );
  const byLine = new Map([...ids.keys()].flatMap((call) => call.parts.map((part) => [part.id ?? part, call] as const)));

  function guiltyOf(finding: Finding): string[] {
    const lines = analysis.findings.callsOf(finding);
    const idOf = (line: ResolvedEvent): string =>
      ids.get(byLine.get(line.id ?? line) as Call) ??
      table.add(unjoinedCall(line, line.parent), undefined, { isOfFinding: true });
    // A finding names only the first calls of a long loop.
    const [first] = finding.kind === 'n-plus-one' ? lines : [];
    const isOfLoop = ({ event }: Call): boolean =>
      event.parent?.id === first?.parent?.id && event.stack === first?.stack && event.route === first?.route;
    const rest = first?.parent ? [...ids].filter(([call]) => isOfLoop(call)).map(([, id]) => id) : [];
    return [...new Set([...lines.map(idOf), ...rest])];
  }

  const findings = report.findings.map((finding): PageFinding => {
    const { caller, ...rest } = finding;
    const place = caller && placeOf(caller, root);
    const key = [finding.kind, finding.subject, finding.parent, place].filter(Boolean).join(' ');
    return { ...rest, key, place, calls: guiltyOf(finding) };
  });
  const cells = toPageCells(recorder, table, folding, sample !== undefined);
  return {
    ...{
      startTime,
      duration,
      suggestedHosts,
      incidents,
      failingThroughout,
      source,
      findings,
      notes: gapNotes(report),
      ...cells,
    },
    ...(sample !== undefined && { sample }),
    ...(estimated && { estimated }),
    ...table.finish(new Map(callsOfRuns)),
    canTellIncidents: report.calls > 0 && report.minLevel === undefined,
    isWhole: examples.length === report.calls,
  };
}
