import { type Draft, EVENT_NAME } from '../../contract/event';
import { PARENT_EVENT } from '../../contract/log/format';
import { isFailure, PARENT_GRACE_MS } from '../../contract/outcomes';
import { round } from '../../shared/clock';
import { Findings } from '../findings';
import type { Finding } from '../findings/finding';
import type { Logged, LoggedEvent, LoggedParent } from '../read/parse';
import { earlierFailuresOf } from './attempts';
import { endOf, failedAttemptsOf, type ReportedCall } from './call';
import { type CallCounts, type Destination, Destinations } from './destinations';
import { LoneCalls } from './lone-calls';
import { type ParentRow, type ParentRun, Parents } from './parents';
import { Places } from './places';
import { RepeatedLines } from './repeated-lines';
import { Retries } from './retries';
import { Summary, type SummaryRow } from './summary';
import { Units } from './units';
import { type SuggestedRule, WordRoutes } from './word-routes';

/** How many calls the page and the HAR file hold. The tables and findings cover all. */
const MAX_KEPT_CALLS = 50_000;

/** Times are in ms. */
export interface Results {
  /** A call and its retries count as one, judged by the last. */
  readonly calls: number;
  /** Requests on the wire. */
  readonly requests: number;
  readonly failures: number;
  /** Attempts that failed, also those that a retry made good. */
  readonly failedAttempts: number;
  /** Epoch ms of the first call's start, and the time from there to the last call's end. */
  readonly startTime: number;
  readonly duration: number;
  readonly summary: readonly SummaryRow[];
  readonly parents: readonly ParentRow[];
  readonly findings: readonly Finding[];
  /** For the routes in which the report has folded a word to `:name`. */
  readonly suggestedHosts: readonly SuggestedRule[];
}

export interface Wanted {
  /** The calls themselves, for the page or the HAR file. */
  readonly calls?: boolean;
  readonly destinations?: boolean;
}

/** When a line's subject ended, which is the order that the analysis needs. */
export function timeOf(logged: Logged): number {
  return logged.startTime + ('age' in logged ? logged.age : logged.duration);
}

/** Takes each line twice: `survey` in any order, and then `add` in the order of time. */
export class Analysis {
  readonly keptCalls: ReportedCall[] = [];
  readonly keptParents = new Map<string, LoggedParent>();
  readonly #repeatedLines = new RepeatedLines();
  readonly #summary = new Summary();
  readonly #parents = new Parents();
  readonly #units = new Units();
  readonly #destinations = new Destinations(this.#parents);
  readonly #findings = new Findings(this.#parents);
  readonly #retries = new Retries(this.#parents, {
    onWhole: (call) => this.#addWhole(call),
    onResend: (resend) => this.#findings.addResend(resend),
  });
  readonly #loneCalls = new LoneCalls((call) => {
    this.#retries.noteSuccess(call);
    this.#findings.compare(call, false);
  });
  readonly #totals = { calls: 0, requests: 0, failures: 0, failedAttempts: 0 };
  #startTime = Number.POSITIVE_INFINITY;
  #endTime = 0;
  /** The latest start among the calls that were kept while there was room. */
  #keptUntil = 0;

  /** `words` and `places` hold what the survey learns, so another analysis can start from them. */
  constructor(
    private readonly wanted: Wanted = {},
    readonly words = new WordRoutes(),
    readonly places = new Places(),
  ) {}

  survey(logged: Logged): void {
    if (logged.event !== EVENT_NAME) return;
    this.words.note(logged);
    this.places.note(logged);
  }

  /** It changes the object. `source` tells apart the logs whose lines name their process only by its pid. */
  add(logged: Logged, source: string): void {
    if (this.#repeatedLines.isCopy(logged, timeOf(logged))) return;
    if (logged.event === PARENT_EVENT) {
      this.#parents.addEnding(logged);
      if (this.wanted.calls && this.keptParents.size < MAX_KEPT_CALLS) this.keptParents.set(logged.id, logged);
    } else if (logged.event === EVENT_NAME) {
      this.#addCall(logged, source);
    } else {
      // This line says that nobody read a call that had completed.
      const unread = {
        ...logged,
        event: EVENT_NAME,
        outcome: 'completed',
        duration: logged.age,
        attempts: [],
      } as const;
      this.#findings.addUnread(this.#describe(unread, source, unread.parent && this.#parents.noteCall(unread.parent)));
    }
  }

  /** Once, after the last line. */
  finish(): Results {
    this.#retries.finish();
    this.#findings.finish();
    this.#parents.finish();
    this.keptCalls.sort((a, b) => a.startTime - b.startTime);
    const startTime = this.#totals.calls === 0 ? 0 : this.#startTime;
    return {
      ...this.#totals,
      startTime,
      duration: round(this.#endTime - startTime),
      summary: this.#summary.rows(),
      parents: this.#parents.rows(),
      findings: this.#findings.list(),
      suggestedHosts: this.words.rules(),
    };
  }

  /** How many calls the gate judges, and how many it leaves aside. */
  get tally(): CallCounts {
    return this.#destinations.tally;
  }

  destinations(): Destination[] {
    return this.#destinations.list();
  }

  #addCall(event: LoggedEvent, source: string): void {
    const run = event.parent && this.#parents.noteCall(event.parent);
    const call = this.#describe(event, source, run);
    const isLone = run && call.unit && this.#loneCalls.setAside(call, run);
    this.#findings.add(call);
    if (isLone) this.#addWhole(call);
    else this.#findings.compare(call, this.#retries.add(call));
  }

  #describe(event: LoggedEvent, source: string, run: ParentRun | undefined): ReportedCall {
    const call = event as Draft<ReportedCall>;
    const { attempts } = call;
    const lateBy = run?.lateness(call.startTime) ?? 0;
    // Release 0.1.0 had no timings.
    for (const attempt of attempts) if (!attempt.timings) Object.assign(attempt, { timings: {} });
    call.process = this.#units.processOf(call, source);
    call.place = this.places.of(call.caller);
    call.isLate = lateBy > 0;
    call.unit = call.isLate ? undefined : this.#units.of(call, call.process, call.place);
    call.ownRoute = call.route;
    if (call.route) call.route = this.words.fold(call.service, call.route);
    call.earlierFailures = earlierFailuresOf(call);
    if (lateBy > PARENT_GRACE_MS) Reflect.deleteProperty(call, 'parent');
    return call;
  }

  #addWhole(call: ReportedCall): void {
    this.#totals.calls++;
    this.#totals.requests += call.count;
    if (isFailure(call)) this.#totals.failures++;
    this.#totals.failedAttempts += failedAttemptsOf(call);
    this.#startTime = Math.min(this.#startTime, call.startTime);
    this.#endTime = Math.max(this.#endTime, endOf(call));
    this.#summary.add(call, call.place.line);
    if (call.parent) this.#parents.addCall(call, call.parent);
    if (this.wanted.destinations) this.#destinations.add(call.isLate ? withoutParent(call) : call, call.place.line);
    if (this.wanted.calls) this.#keep(call);
  }

  /** A failure waits for its retry, and so may come here long after the calls that followed it. */
  #keep(call: ReportedCall): void {
    const isRoom = this.keptCalls.length < MAX_KEPT_CALLS;
    if (isRoom) this.#keptUntil = Math.max(this.#keptUntil, call.startTime);
    if (isRoom || (failedAttemptsOf(call) > 0 && call.startTime < this.#keptUntil)) this.keptCalls.push(call);
  }
}

/** A late call counts in the table of parents, and against no parent's budget. */
function withoutParent({ parent: _, ...call }: ReportedCall): ReportedCall {
  return call;
}
