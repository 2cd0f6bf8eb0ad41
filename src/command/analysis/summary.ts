import type { Caller } from '../../contract/event';
import { isFailure, stoppedReading } from '../../contract/outcomes';
import { round } from '../../shared/clock';
import { addEndings, type Endings, sumOf } from './attempts';
import { type ReportedCall, shownServiceOf } from './call';
import { Percentiles } from './percentiles';

const MAX_ROWS = 2000;
const MAX_PACKAGES = 20;
const OTHER = '(other)';
export const OWN_CODE = '(app)';

/** The calls to one route of one service. Times are in ms. */
export interface SummaryRow {
  readonly service: string;
  readonly method: string;
  readonly route: string;
  readonly operation?: string;
  readonly calls: number;
  /** Calls that failed, never finished, or got a status of 400 or more. */
  readonly failures: number;
  /** How many calls ended in each way: `{ "200": 7, "503": 1, "failed": 1 }`. */
  readonly statuses: Readonly<Record<string, number>>;
  /** Attempts that failed, also those that a retry made good. */
  readonly failedAttempts: number;
  /** How the attempts ended that failed before their call's last one: `{ "503": 8 }`. */
  readonly earlierFailures: Readonly<Endings>;
  readonly p50: number;
  readonly p95: number;
  readonly total: number;
  /** The calling packages, busiest first. Empty for a log without callers. */
  readonly packages: readonly string[];
  /** The app's line that made most of the calls. */
  readonly caller?: Caller;
}

interface Tally {
  readonly service: string;
  readonly method: string;
  readonly route: string;
  readonly operation?: string;
  calls: number;
  failures: number;
  readonly statuses: Record<string, number>;
  readonly earlierFailures: Endings;
  total: number;
  readonly durations: Percentiles;
  readonly packages: Map<string, number>;
  readonly lines: Map<string, { readonly caller: Caller; calls: number }>;
}

/** A status where there is one and it tells the story, and otherwise how the call ended. */
function endingOf(call: ReportedCall): string {
  if (stoppedReading(call)) return `${call.status} stopped`;
  return call.outcome === 'completed' ? String(call.status ?? 'done') : call.outcome;
}

export class Summary {
  readonly #tallies: Tally[] = [];
  /** By service, by route, and by method and operation. One key made of all four would cost a new string for each call. */
  readonly #index = new Map<string, Map<string, Map<string, Tally>>>();

  add(event: ReportedCall, line: Caller | undefined): void {
    const service = shownServiceOf(event);
    // Routes that would not fold first fall together by service, and then the services do.
    const tally =
      this.#find(service, event.method ?? '', event.route ?? '', MAX_ROWS, event.operation) ??
      this.#find(service, '', OTHER, 2 * MAX_ROWS) ??
      (this.#find(OTHER, '', OTHER, Number.POSITIVE_INFINITY) as Tally);
    tally.calls++;
    if (isFailure(event)) tally.failures++;
    const ending = endingOf(event);
    tally.statuses[ending] = (tally.statuses[ending] ?? 0) + 1;
    if (event.earlierFailures) addEndings(tally.earlierFailures, event.earlierFailures);
    tally.total += event.duration;
    tally.durations.add(event.duration);
    if (!event.caller || !line) return;
    const key = `${line.file}:${line.line}`;
    const known = tally.lines.get(key);
    if (known) known.calls++;
    else if (tally.lines.size < MAX_PACKAGES) tally.lines.set(key, { caller: line, calls: 1 });
    const name = event.caller.package ?? OWN_CODE;
    const calls = tally.packages.get(name) ?? 0;
    if (calls > 0 || tally.packages.size < MAX_PACKAGES) tally.packages.set(name, calls + 1);
  }

  /** Worst first: by failed calls, then by failed attempts, and then by total time. */
  rows(): SummaryRow[] {
    const rows = this.#tallies.map(({ durations, packages, lines, total, ...rest }) => {
      const [busiest] = [...lines.values()].sort((a, b) => b.calls - a.calls);
      return {
        ...rest,
        failedAttempts: rest.failures + sumOf(rest.earlierFailures),
        p50: round(durations.at(0.5)),
        p95: round(durations.at(0.95)),
        total: round(total),
        packages: [...packages].sort((a, b) => b[1] - a[1]).map(([name]) => name),
        ...(busiest && { caller: busiest.caller }),
      };
    });
    return rows.sort((a, b) => b.failures - a.failures || b.failedAttempts - a.failedAttempts || b.total - a.total);
  }

  #find(service: string, method: string, route: string, limit: number, operation?: string): Tally | undefined {
    const action = operation === undefined ? method : `${method} ${operation}`;
    let tally = this.#index.get(service)?.get(route)?.get(action);
    if (tally || this.#tallies.length >= limit) return tally;
    tally = {
      service,
      method,
      route,
      ...(operation !== undefined && { operation }),
      calls: 0,
      failures: 0,
      statuses: {},
      earlierFailures: {},
      lines: new Map(),
      total: 0,
      durations: new Percentiles(),
      packages: new Map(),
    };
    const routes = this.#index.get(service) ?? new Map<string, Map<string, Tally>>();
    this.#index.set(service, routes.set(route, (routes.get(route) ?? new Map()).set(action, tally)));
    this.#tallies.push(tally);
    return tally;
  }
}
