import type { Attempt, Caller, Parent, PendingCall, RequestError, RequestEvent } from '../../contract/event';
import { isFailure, stoppedReading, wasUnread } from '../../contract/outcomes';
import { formatDuration } from '../../shared/duration';
import type { Analysed } from '../analysis';
import type { Call } from '../resolve/call';
import { shownServiceOf, subjectOf } from '../resolve/names';
import { countOf, placeOf } from '../wording';
import type { InFlight, PageCall, PageData, PageParent } from './data';

export function toPageData({ report, analysis, words }: Analysed, root: string): PageData {
  const keptCalls = analysis.kept.list();
  const keptParents = analysis.kept.parents;
  const placed = <Item extends { readonly caller?: Caller }>({ caller, ...rest }: Item) => ({
    ...rest,
    place: caller && placeOf(caller, root),
  });
  const runs = runsOf(keptCalls.map(({ event }) => event));
  for (const [id, { name, requestId, traceId, status, startTime, duration, waited }] of keptParents) {
    if (runs.has(id)) runs.set(id, { name, requestId, traceId, status, start: startTime, duration, waited });
  }
  return {
    ...report,
    findings: report.findings.map(placed),
    summary: report.summary.map(placed),
    kept: keptCalls.map((call) => toPageCall(call, words.fold(call.service, call.route), root)),
    runs: [...runs],
  };
}

export function toPendingCalls(calls: readonly PendingCall[], root: string): InFlight {
  const toCall = (call: PendingCall): PageCall => ({
    ...describeCall(call, call.caller && { ...call.caller, ...call.caller.frames?.[0] }, root),
    ...{ duration: call.age, outcome: 'pending', phase: call.phase, error: undefined, attempts: [] },
  });
  return { kept: calls.map(toCall), runs: [...runsOf(calls)] };
}

function runsOf(calls: readonly { readonly parent?: Parent }[]): Map<string, PageParent> {
  return new Map(
    calls.flatMap(({ parent }) =>
      parent ? [[parent.id, { name: parent.name, requestId: parent.requestId, traceId: parent.traceId }]] : [],
    ),
  );
}

function describeCall(
  call: RequestEvent | PendingCall,
  line: Caller | undefined,
  root: string,
): Omit<PageCall, 'duration' | 'outcome' | 'error' | 'attempts'> {
  return {
    id: call.id ?? `${call.startTime} ${call.uri}`,
    parent: call.parent?.id,
    start: call.startTime,
    status: call.status,
    client: call.client,
    subject: subjectOf(call),
    service: shownServiceOf(call),
    method: call.method ?? '',
    route: call.route ?? '',
    operation: call.operation,
    uri: call.uri ?? '',
    count: call.count,
    place: line && placeOf(line, root),
  };
}

function toPageCall({ event: call, stack, earlierFailures }: Call, route: string, root: string): PageCall {
  const hasStopped = stoppedReading(call);
  return {
    ...describeCall({ ...call, route }, stack?.line, root),
    duration: call.duration,
    ...(isFailure(call) && { hasFailed: true }),
    ...(earlierFailures && { earlierFailures }),
    ...(call.mocked && { mocked: true }),
    outcome: hasStopped ? 'stopped' : call.outcome,
    error: hasStopped ? 'The app stopped reading a good response.' : describeError(call.error),
    attempts: call.attempts.map((attempt) => ({
      start: attempt.startTime,
      duration: attempt.duration,
      outcome: attempt.outcome,
      timings: attempt.timings,
      status: attempt.status,
      request:
        attempt.uri === call.uri && attempt.method === call.method ? undefined : `${attempt.method} ${attempt.uri}`,
      facts: factsOf(attempt),
    })),
  };
}

function factsOf(attempt: Attempt): string {
  const {
    reason,
    httpVersion,
    reused,
    remoteAddress,
    socketPath,
    responseBodySize,
    retryAfter,
    error,
    requestId,
    deprecation,
  } = attempt;
  const day = (time: number): string => new Date(time).toISOString().slice(0, 10);
  const facts = [
    reason,
    httpVersion && `HTTP/${httpVersion}`,
    reused !== undefined && (reused ? 'reused connection' : 'new connection'),
    remoteAddress ?? socketPath,
    typeof responseBodySize === 'number' && countOf(responseBodySize, 'byte'),
    retryAfter !== undefined && `Retry-After ${formatDuration(retryAfter)}`,
    requestId && `request id ${requestId}`,
    deprecation && `deprecated${deprecation.date === undefined ? '' : ` as of ${day(deprecation.date)}`}`,
    deprecation?.sunset !== undefined && `sunset on ${day(deprecation.sunset)}`,
    wasUnread(attempt) && 'never read',
    describeError(error),
  ];
  return facts.filter(Boolean).join(' · ');
}

function describeError(error: RequestError | undefined): string | undefined {
  return (
    error && (error.code && !error.message.includes(error.code) ? `${error.code}: ${error.message}` : error.message)
  );
}
