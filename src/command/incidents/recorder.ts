// Puts attempts, a sampled log's totals and parents' runs on their timelines.
import type { Attempt } from '../../contract/event';
import { failureOf, hasFailed, sumOf } from '../../contract/failed-attempts';
import { type Step, stepsOf } from '../../contract/log/steps';
import type { Durations } from '../../contract/log/totals';
import { addPhases } from '../aggregate/tallies';
import type { LoggedParentTotals } from '../read/parse';
import { type Call, type CountedCalls, type ResolvedEvent, textOf } from '../resolve/call';
import type { ParentRun } from '../resolve/consumer';
import { sampleOf } from '../resolve/coverage';
import { shownServiceOf } from '../resolve/names';
import { logOf } from './durations';
import { faultOf } from './faults';
import { Routes, type WatchedRoute } from './routes';
import type { Period, Slice } from './slice';
import { Timeline, Timelines } from './timeline';

const MOST_PARENTS = 400;
/** For this long, a run that sends a failed request again is retrying it. */
const RETRYING_MS = 30_000;
/** An app that cancels an unanswered request this late, and after this many times the route's mean, has timed out. */
const SHORTEST_TIMEOUT_MS = 250;
const TIMEOUT_FACTOR = 4;

export class Recorder {
  readonly routes = new Routes();
  /** By name. */
  readonly parents = new Map<string, Timeline>();
  readonly #ofParents = new Timelines(5000, true);

  addEvent(event: ResolvedEvent, run: ParentRun | undefined): void {
    const { attempts, method = '', route: path = '', operation } = event;
    const route = this.routes.findOrAdd({ service: shownServiceOf(event), method, route: path, operation });
    route.calls++;
    let isRetry = event.retryOf !== undefined || isRepeat(route, event, run);
    for (let index = 0; index < attempts.length; index++) {
      const attempt = attempts[index] as Attempt;
      const followedBy = attempts[index + 1]?.reason;
      isRetry ||= attempt.reason === 'retry';
      // Neither a redirect nor the exit of the process says how the service is doing.
      if (followedBy === 'redirect' || attempt.outcome === 'unfinished') continue;
      const isFailed = hasFailed(attempt, followedBy === 'retry') || hasTimedOut(route, attempt, attempt.duration);
      const slice = this.#addAttempt(route, event, attempt, isFailed ? failureOf(attempt) : undefined, isRetry);
      if (!isFailed || !run) continue;
      // A call that may still be retried is handed on late, and the live page should not wait for that.
      slice.addParent(run.name);
      if (!isRetry) route.lastFailure = { run: run.id, uri: event.uri, time: attempt.startTime };
    }
  }

  /** Adds what only the whole call knows to the slice that has its first attempt. */
  addCall(call: Call): void {
    const { parent, earlierFailures, parts, event } = call;
    const start = (parts[0] ?? event).attempts[0]?.startTime;
    if (start === undefined || (parent === undefined && !earlierFailures)) return;
    const slice = this.routes.find(call)?.timeline.find(start);
    if (parent !== undefined) slice?.addParent(parent);
    const [failure] = earlierFailures && wentWell(call) ? Object.keys(earlierFailures) : [];
    if (failure) slice?.addSaved(faultOf(failure), 1);
  }

  addCountedCalls(counted: CountedCalls): void {
    if (counted.outcome === 'unfinished') return;
    const route = this.routes.findOrAdd(counted);
    const when = periodOf(counted.totals);
    route.calls += counted.totals.calls;
    const timelines = [
      this.routes.placeOf(route, route.places.instance, counted.instance, when.start),
      this.routes.placeOf(route, route.places.release, counted.release, when.start),
      route.timeline,
    ];
    for (const step of stepsOf(counted.totals))
      for (const timeline of timelines) if (timeline) addStep(timeline, step, counted, route);
    if (wentWell(counted)) for (const [ms, count] of counted.totals.durations) addToMean(route, logOf(ms), count);
  }

  addRun({ name, ending, writer }: ParentRun): void {
    const timeline = this.#parentNamed(ending?.name ?? name);
    if (!timeline || !ending) return;
    const when = instantOf(ending.startTime);
    const failure = parentFailureOf(ending);
    const logOfMs = logOf(ending.duration);
    const slice = sliceOf(timeline, when, failure, sampleOf(writer) !== undefined, logOfMs);
    addRuns(slice, when, ending.status, failure, 1);
    slice.durations.addLog(logOfMs, 1);
  }

  addCountedRuns(totals: LoggedParentTotals): void {
    const timeline = totals.runs > 0 ? this.#parentNamed(totals.name) : undefined;
    if (!timeline) return;
    for (const step of stepsOf(totals)) {
      const when = periodOf(step);
      const slice = timeline.sliceOfStep(when);
      addRuns(slice, when, totals.status, parentFailureOf(totals), step.share * totals.runs);
      for (const [ms, count] of step.durations) slice.durations.add(ms, count);
    }
  }

  #addAttempt(
    route: WatchedRoute,
    event: ResolvedEvent,
    attempt: Attempt,
    failure: string | undefined,
    isRetry: boolean,
  ): Slice {
    const when = instantOf(attempt.startTime);
    const isSampled = sampleOf(event) !== undefined;
    const logOfMs = tellsSpeed(attempt) ? logOf(attempt.duration) : undefined;
    const seen = { when, isSampled, failure, isRetry, logOfMs, timings: attempt.timings };
    const { instance, release, address } = route.places;
    addAttempt(this.routes.placeOf(route, instance, textOf(event.instance), when.start), seen);
    addAttempt(this.routes.placeOf(route, release, textOf(event.release), when.start), seen);
    // Totals have no address, so what a sampled log shows of one is mostly its failures.
    if (!isSampled) addAttempt(this.routes.placeOf(route, address, textOf(attempt.remoteAddress), when.start), seen);
    if (logOfMs !== undefined && !failure) addToMean(route, logOfMs, 1);
    return addAttempt(route.timeline, seen) as Slice;
  }

  #parentNamed(name: string): Timeline | undefined {
    if (!this.parents.has(name) && this.parents.size < MOST_PARENTS)
      this.parents.set(name, new Timeline(this.#ofParents));
    return this.parents.get(name);
  }
}

/** What is worked out once for an attempt, which goes on several timelines. */
interface Seen extends Pick<Attempt, 'timings'> {
  readonly when: Period;
  readonly isSampled: boolean;
  readonly failure: string | undefined;
  readonly isRetry: boolean;
  /** `undefined` if its time says nothing of the service's speed. */
  readonly logOfMs: number | undefined;
}

function addAttempt(timeline: Timeline | undefined, seen: Seen): Slice | undefined {
  if (!timeline) return undefined;
  const { when, failure, isRetry, logOfMs } = seen;
  const slice = sliceOf(timeline, when, failure, seen.isSampled, logOfMs);
  slice.attempts++;
  if (!isRetry) slice.tries++;
  if (failure) slice.addFailures(faultOf(failure), failure, when, 1, Number(!isRetry));
  if (logOfMs !== undefined) {
    slice.durations.addLog(logOfMs, 1);
    addPhases(slice.phases, seen.timings);
  }
  return slice;
}

function instantOf(time: number): Period {
  const start = Math.floor(time);
  return { start, end: start + 1 };
}

function periodOf({ startTime, lastStartTime }: { startTime: number; lastStartTime: number }): Period {
  return { start: Math.floor(startTime), end: Math.floor(Math.max(startTime, lastStartTime)) + 1 };
}

function sliceOf(
  timeline: Timeline,
  when: Period,
  failure: string | undefined,
  isSampled: boolean,
  logOfMs: number | undefined,
): Slice {
  if (isSampled) return timeline.sliceOfStep(when);
  return timeline.sliceAt(when.start, failure !== undefined && faultOf(failure) !== 'refused', logOfMs);
}

interface Ending {
  readonly outcome: string;
  readonly status?: number | undefined;
}

/** A 4xx and a broken connection take times of their own, so a change in their share would look like a change of speed. */
function tellsSpeed({ outcome, status }: Ending): boolean {
  if (outcome === 'failed' || (status === undefined && outcome !== 'completed')) return false;
  return status === undefined || status < 400 || status >= 500;
}

function wentWell(call: Call | CountedCalls): boolean {
  return !call.hasFailed && call.outcome !== 'aborted';
}

function hasTimedOut({ sumOfLogs, timed }: WatchedRoute, { outcome, status }: Ending, ms: number): boolean {
  if (outcome !== 'aborted' || status !== undefined) return false;
  return ms >= Math.max(SHORTEST_TIMEOUT_MS, timed > 0 ? TIMEOUT_FACTOR * Math.exp(sumOfLogs / timed) : 0);
}

function addToMean(route: WatchedRoute, logOfMs: number, count: number): void {
  route.sumOfLogs += count * logOfMs;
  route.timed += count;
}

function isRepeat(
  { lastFailure }: WatchedRoute,
  { uri, startTime }: ResolvedEvent,
  run: ParentRun | undefined,
): boolean {
  if (!lastFailure || lastFailure.run !== run?.id) return false;
  return lastFailure.uri === uri && startTime - lastFailure.time < RETRYING_MS;
}

/** Totals do not say how their earlier failures are spread over their calls, so each is taken for a first try's. */
function addStep(timeline: Timeline, step: Step, counted: CountedCalls, route: WatchedRoute): void {
  const { totals, earlierFailures = {}, hasFailed: isFailed, parent } = counted;
  const when = periodOf(step);
  const slice = timeline.sliceOfStep(when);
  const calls = step.share * totals.calls;
  const earlier = step.share * sumOf(earlierFailures);
  const retried = Math.min(calls, earlier);
  const timedOut = step.durations.reduce((sum, [ms, count]) => sum + count * Number(hasTimedOut(route, totals, ms)), 0);
  const failed = isFailed ? calls : timedOut;
  slice.attempts += calls + earlier;
  slice.tries += calls;
  if (parent !== undefined) slice.addParent(parent);
  if (failed > 0) slice.addFailures(faultOf(failureOf(totals)), failureOf(totals), when, failed, failed);
  for (const [name, all] of Object.entries(earlierFailures)) {
    const count = step.share * all;
    const saved = wentWell(counted) ? (retried * count) / earlier : 0;
    slice.addFailures(faultOf(name), name, when, count, saved);
    slice.addSaved(faultOf(name), saved);
  }
  if (!tellsSpeed(totals)) return;
  // The time of a call that was retried includes the pauses between its attempts.
  addFastest(slice, step.durations, calls - retried);
  if (totals.timings) addPhases(slice.phases, totals.timings, step.shareOfTime * (1 - retried / calls) || 0);
}

function addFastest(slice: Slice, durations: Durations, count: number): void {
  let left = count;
  for (const [ms, times] of durations) {
    if (left > 0) slice.durations.add(ms, Math.min(left, times));
    left -= times;
  }
}

function parentFailureOf({ status = 0, failed }: { status?: number; failed?: true }): string | undefined {
  return status >= 400 ? String(status) : failed ? 'threw' : undefined;
}

function addRuns(
  slice: Slice,
  when: Period,
  status: number | undefined,
  failure: string | undefined,
  runs: number,
): void {
  slice.attempts += runs;
  slice.tries += runs;
  if (failure) slice.addFailures(faultOf(failure), failure, when, runs, runs);
  else if (status !== undefined) slice.addStatus(status, runs);
}
