// What the commands answer. `--json` prints just this.
import type { EndedParent, RequestEvent } from '../contract/event';
import type { GroupRow } from './aggregate/groups';
import type { CallCounts, ParentRow, SummaryRow } from './aggregate/rows';
import type { SuggestedRule } from './aggregate/word-routes';
import type { Finding } from './findings/finding';
import type { IncidentReport } from './incidents/incident';
import type { Gaps } from './read/log-reader';
import type { Span } from './read/logs';

/** Times are in ms. */
export interface Report extends CallCounts, IncidentReport, Readonly<Gaps> {
  /** Requests on the wire. */
  readonly requests: number;
  /** Epoch ms of the first call's start, and the time from there to the last call's end. */
  readonly startTime: number;
  readonly duration: number;
  readonly summary: readonly SummaryRow[];
  readonly parents: readonly ParentRow[];
  /** Present with `--by`. */
  readonly groups?: readonly GroupRow[];
  readonly findings: readonly Finding[];
  /** For the routes in which the report has folded a word to `:name`. */
  readonly suggestedHosts: readonly SuggestedRule[];
  /** What the whole log covers, whatever was selected from it. */
  readonly span?: Span;
  /** Present if a log was written at a level that leaves out the calls which went well. */
  readonly minLevel?: string;
  /** Present if a log was sampled: the share of ordinary work that it holds whole. */
  readonly sample?: number;
  /** Present if the counts of calls, or of parents' runs, had to be estimated from a sampled log. */
  readonly estimated?: readonly ('calls' | 'runs')[];
  /** A sentence for each way in which the counts fall short of what the app did. */
  readonly notes: readonly string[];
}

/** The answer of `calls`. */
export interface CallList {
  /** Each is as its line in the log. Retries are joined into their first call's `attempts`. */
  readonly calls: readonly RequestEvent[];
  /** How many calls were selected, also those beyond `--limit`. */
  readonly matches: number;
}

/** The answer of `show`. */
export interface Shown {
  /** The closing lines of the calls' parents. */
  readonly parents: readonly EndedParent[];
  readonly calls: readonly RequestEvent[];
}
