import { formatDuration } from '../../base/duration';
import { Recent } from '../../base/recent';
import { REDACTED } from '../../sanitize/shapes';
import { type Detector, endOf, REMEMBERED } from './finding';

const RUN_LENGTH = 10;
const REPEATS = 3;
/** Calls further apart than this are separate pieces of work, or polling. */
const LONGEST_GAP_MS = 900;
const PAGING = /[?&][^=&]*(?:page|cursor|offset|after|before|next|marker|continuation|skip|since)[^=&]*=[^&]*/gi;

interface Run {
  readonly key: string;
  readonly startTime: number;
  endTime: number;
  calls: number;
  reported: number;
}

/** Adds a call to the run that it continues, or starts a new one. */
function extend<Extra>(
  run: (Run & Extra) | undefined,
  key: string,
  call: { startTime: number; duration: number },
  extra: () => Extra,
): Run & Extra {
  const continues = run?.key === key && call.startTime - run.endTime <= LONGEST_GAP_MS;
  const current = continues ? run : { key, startTime: call.startTime, endTime: 0, calls: 0, reported: 0, ...extra() };
  current.calls++;
  current.endTime = Math.max(current.endTime, endOf(call));
  return current;
}

/** The calls of the run that no case has counted yet. */
function takeNew(run: Run): number {
  const count = run.calls - run.reported;
  run.reported = run.calls;
  return count;
}

/** Paging also calls one route many times, so URLs that differ only in their page count as one. */
export function nPlusOne(): Detector {
  const runs = new Recent<Run & { targets: Set<string> }>(REMEMBERED);
  return (event, report) => {
    const process = String(event.pid);
    if (event.uri === undefined) return runs.delete(process);
    const key = `${event.service} ${event.method} ${event.route}`;
    const run = extend(runs.get(process), key, event, () => ({ targets: new Set<string>() }));
    runs.set(process, run);
    if (run.targets.size < RUN_LENGTH) run.targets.add(event.uri.replace(PAGING, ''));
    if (run.targets.size < RUN_LENGTH) return;
    const evidence = `${run.calls} calls in a row took ${formatDuration(run.endTime - run.startTime)}.`;
    report({ kind: 'n-plus-one', event, count: takeNew(run), weight: run.calls, evidence });
  };
}

export function repeatedGet(): Detector {
  const runs = new Recent<Run>(REMEMBERED);
  return (event, report) => {
    const { method, uri, url = '', status = 0, pid } = event;
    if (uri === undefined) return;
    const key = `${pid} ${uri}`;
    // After a write, reading again is no repeat.
    if (method !== 'GET') return runs.delete(key);
    if (status < 200 || status >= 300 || status === 202 || differsUnseen(url, uri)) return;
    const run = extend(runs.get(key), key, event, () => ({}));
    runs.set(key, run);
    if (run.calls < REPEATS) return;
    const evidence = `${uri} was fetched ${run.calls} times in ${formatDuration(run.endTime - run.startTime)}.`;
    report({ kind: 'repeated-get', event, count: takeNew(run), weight: run.calls, evidence });
  };
}

/** Redaction can make different requests look the same. */
function differsUnseen(url: string, uri: string): boolean {
  if (!uri.includes(REDACTED)) return false;
  return url.includes(REDACTED) || (uri.match(PAGING) ?? []).some((parameter) => parameter.endsWith(REDACTED));
}
