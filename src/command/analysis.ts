// The one way from lines to a report, for a file, a pipe, `run` and the live page.
import { round } from '../shared/round';
import { type CellOptions, Cells } from './aggregate/cells';
import { type GroupField, Groups } from './aggregate/groups';
import { KeptCalls } from './aggregate/kept-calls';
import { foldingNames } from './aggregate/parent-names';
import { countsOf, parentRows, routeRows, sumOfCells } from './aggregate/rows';
import { WordRoutes } from './aggregate/word-routes';
import { Findings } from './findings';
import { Destinations } from './gate/destinations';
import { Incidents } from './incidents';
import { notesOn, notesOnIncidents, nothingMatches, UNJUDGED_END } from './notes';
import { PageRecorder, type PageSize } from './page/recorder';
import type { LineConsumer } from './read/line-parser';
import type { Gaps } from './read/log-reader';
import type { Logged } from './read/parse';
import type { Report } from './report';
import { type Consumer, together } from './resolve/consumer';
import { Resolver } from './resolve/resolver';
import { Selecting, Selection } from './select/selection';

export interface Wanted {
  readonly selection?: Selection | undefined;
  /** The fields of the table of groups. */
  readonly by?: readonly GroupField[] | undefined;
  readonly cells?: CellOptions | undefined;
  /** The calls themselves, for the HAR file. */
  readonly calls?: boolean | undefined;
  /** How much to record for the page. The cells then have a width in time. */
  readonly page?: PageSize | undefined;
  readonly destinations?: boolean | undefined;
}

export interface Analysed {
  readonly report: Report;
  readonly analysis: Analysis;
  /** Folds routes as the report shows them. */
  readonly words: WordRoutes;
}

export class Analysis implements LineConsumer {
  readonly cells: Cells;
  readonly findings: Findings;
  readonly incidents: Incidents;
  readonly kept = new KeptCalls();
  readonly destinations = new Destinations();
  readonly page: PageRecorder | undefined;
  readonly resolver: Resolver;
  readonly selection: Selection;
  readonly #selecting: Selecting;
  readonly #groups: Groups | undefined;

  /** `more` are given the selected calls too. */
  constructor(wanted: Wanted = {}, more: readonly Consumer[] = []) {
    const { selection = new Selection() } = wanted;
    this.selection = selection;
    this.#groups = wanted.by && new Groups(wanted.by);
    this.cells = new Cells(wanted.cells ?? wanted.page);
    this.incidents = new Incidents(selection);
    this.findings = new Findings(selection);
    const guilty = () => this.findings.list(new WordRoutes([])).flatMap((finding) => this.findings.callsOf(finding));
    this.page = wanted.page && new PageRecorder(wanted.page, this.cells, guilty);
    const optional = [wanted.calls ? this.kept : undefined, wanted.destinations ? this.destinations : undefined];
    this.#selecting = new Selecting(selection, together([this.cells, this.#groups, this.page, ...optional, ...more]));
    this.resolver = new Resolver([this.findings, this.incidents, this.#selecting]);
  }

  addLine(logged: Logged, time: number, source: number): void {
    this.resolver.addLine(logged, time, source);
  }

  /** Once, after the last line. */
  finish(gaps: Gaps): Analysed {
    this.resolver.finish();
    return this.reportOn(this.cells, gaps);
  }

  /** Before the end, `cells` can be a copy that also has what the resolver still holds. */
  reportOn(cells: Cells, gaps: Gaps): Analysed {
    const { coverage } = this.resolver;
    const words = new WordRoutes(cells.routes());
    const fold = (service: string, route: string): string => words.fold(service, route);
    const sum = sumOfCells(cells.calls.cells());
    const { calls, failures, failedAttempts } = countsOf(sum);
    const startTime = calls === 0 ? 0 : cells.startTime;
    const estimated = (['calls', 'runs'] as const).filter((of) => this.#selecting.estimates[of]);
    const lacksCountedRuns = estimated.includes('runs') && !this.#selecting.takesCountedRuns;
    const { incidents, failingThroughout } = this.incidents.list(words);
    const report: Report = {
      ...{ calls, requests: Math.round(sum.requests), failures, failedAttempts },
      ...{ startTime, duration: round(cells.endTime - startTime) },
      ...{ incidents, failingThroughout },
      summary: routeRows(cells.calls.cells(), fold),
      parents: parentRows(cells.calls.cells(), cells.runs.cells(), foldingNames(cells.guessedNames), lacksCountedRuns),
      ...(this.#groups && { groups: this.#groups.rows(fold) }),
      findings: this.findings.list(words),
      suggestedHosts: words.rules(),
      ...gaps,
      ...(coverage.span && { span: coverage.span }),
      ...(coverage.minLevel && { minLevel: coverage.minLevel }),
      ...(coverage.sample !== undefined && { sample: coverage.sample }),
      ...(estimated.length > 0 && { estimated }),
      notes: [
        ...(calls === 0 && !this.selection.isAll ? [nothingMatches(coverage.span, this.selection.terms)] : []),
        ...notesOn(coverage, cells, this.#selecting),
        ...notesOnIncidents(incidents, coverage),
        ...(this.incidents.hasUnjudgedEnd ? [UNJUDGED_END] : []),
        ...this.findings.notes(),
      ],
    };
    return { report, analysis: this, words };
  }
}
