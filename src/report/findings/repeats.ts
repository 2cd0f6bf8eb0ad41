// Many calls where one would do.
import { formatDuration } from '../../base/duration';
import { Recent } from '../../base/recent';
import type { Caller } from '../../contract/event';
import { REDACTED } from '../../sanitize/shapes';
import { type Call, endOf, subjectOf } from '../analysis/call';
import type { Places } from '../analysis/places';
import { type Detector, type OnCase, REMEMBERED } from './finding';
import { hidesPageToken, withoutPaging } from './paging';

const LOOP_LENGTH = 10;
const REPEATS = 3;
/** Calls further apart than this are separate pieces of work, or polling. */
const LONGEST_GAP_MS = 900;
/** Within a parent they are one piece of work in any case. */
const LONGEST_GAP_IN_A_PARENT_MS = 10_000;

/** Operations on one item, whose key is in the body. The others may be paging, polling or batches. */
const ON_ONE_ITEM = /^(?:get|put|update|delete|head|create|send|publish|fetch|load|find)/i;
const ON_MANY = /batch|bulk|page|list|records|results|status|job|receive|part|scan|[^su]s$|s(?:By|For)\w/i;

/** Calls of one kind that follow each other. */
interface Run {
  /** Kept only once there are enough to report, because most runs stay short. */
  call: Call | undefined;
  startTime: number;
  endTime: number;
  calls: number;
}

/** Keeps the runs by key, and hands each on when it is over. */
class Runs<Extra> {
  readonly #open: Recent<Run & Extra>;

  constructor(
    private readonly extra: (call: Call) => Extra,
    private readonly onOver: (run: Run & Extra, call: Call) => void,
  ) {
    this.#open = new Recent(REMEMBERED, (run) => this.#close(run));
  }

  extend(key: string, call: Call, longestGap: number): Run & Extra {
    let run = this.#open.get(key);
    if (!run || call.startTime - run.endTime > longestGap) {
      if (run) this.#close(run);
      run = { call: undefined, startTime: call.startTime, endTime: 0, calls: 0, ...this.extra(call) };
    }
    this.#open.set(key, run);
    run.calls++;
    run.startTime = Math.min(run.startTime, call.startTime);
    run.endTime = Math.max(run.endTime, endOf(call));
    return run;
  }

  end(key: string): void {
    const run = this.#open.get(key);
    if (run) this.#close(run);
    this.#open.delete(key);
  }

  finish(): void {
    this.#open.clear();
  }

  #close(run: Run & Extra): void {
    if (run.call) this.onOver(run, run.call);
  }
}

export function nPlusOne(report: OnCase, places: Places): Detector {
  const runs = new Runs<{ targets: string[]; caller: Caller | undefined }>(
    (call) => ({ targets: [], caller: places.loopOf(call.caller) }),
    ({ calls, startTime, endTime, caller }, call) => {
      const evidence = `${calls} calls in a row took ${formatDuration(endTime - startTime)}.`;
      report({ kind: 'n-plus-one', call, count: calls, weight: calls, caller, evidence });
    },
  );
  return {
    add(call, repeat) {
      if (call.uri === undefined || repeat?.isJoined) return;
      const loop = places.loopOf(call.caller);
      const key = `${call.unit} ${subjectOf(call)} ${loop?.file}:${loop?.line}`;
      const run = runs.extend(key, call, call.parent ? LONGEST_GAP_IN_A_PARENT_MS : LONGEST_GAP_MS);
      if (run.call) return;
      const target = hasUnseenTarget(call) ? String(run.calls) : withoutPaging(call.uri);
      if (!run.targets.includes(target) && run.targets.push(target) === LOOP_LENGTH)
        Object.assign(run, { call, targets: [] });
    },
    finish: () => runs.finish(),
  };
}

/** Whether each call is for another item, although its URL does not show which. */
function hasUnseenTarget({ operation, routeOnly, route = '', method }: Call): boolean {
  if (routeOnly && /\/:/.test(route)) return !/\/page\/:/.test(route);
  if (operation === undefined || method !== 'POST') return false;
  return ON_ONE_ITEM.test(operation) && !ON_MANY.test(operation);
}

export function repeatedGet(report: OnCase): Detector {
  const runs = new Runs(
    () => ({}),
    ({ calls, startTime, endTime }, call) => {
      const evidence = `${call.uri} was fetched ${calls} times in ${formatDuration(endTime - startTime)}.`;
      report({ kind: 'repeated-get', call, count: calls, weight: calls, evidence });
    },
  );
  return {
    add(call) {
      const { method, uri, status = 0, unit } = call;
      if (uri === undefined) return;
      // After a write, reading again is no repeat.
      if (method !== 'GET') runs.end(`${unit} ${uri}`);
      if (
        method !== 'GET' ||
        status < 200 ||
        status >= 300 ||
        status === 202 ||
        status === 206 ||
        differsUnseen(call, uri)
      )
        return;
      const run = runs.extend(`${unit} ${uri}`, call, LONGEST_GAP_MS);
      if (run.calls === REPEATS) run.call = call;
    },
    finish: () => runs.finish(),
  };
}

/** Redaction can make different requests look the same, unless what it hid is the one key that all of them carry. */
function differsUnseen({ url = '', routeOnly }: Call, uri: string): boolean {
  if (routeOnly) return true;
  if (!uri.includes(REDACTED)) return false;
  const hidden = [...uri.matchAll(/[?&]([^=&]*)=REDACTED/g)].map(([, name = '']) => name);
  return (
    url.includes(REDACTED) ||
    hidesPageToken(uri) ||
    !hidden.every((name) => /key|token|secret|auth|appid|pass/i.test(name))
  );
}
