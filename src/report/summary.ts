import { round } from '../base/clock';
import type { LoggedEvent } from './parse';
import { Percentiles } from './percentiles';

const MAX_ROWS = 2000;
const MAX_PACKAGES = 20;
const OTHER = '(other)';
const OWN_CODE = '(app)';

/** The calls to one route of one service. Times are in ms. */
export interface SummaryRow {
  readonly service: string;
  readonly method: string;
  readonly route: string;
  readonly calls: number;
  /** Calls that failed, never finished, or got a status of 400 or more. */
  readonly failures: number;
  readonly p50: number;
  readonly p95: number;
  readonly total: number;
  /** The calling packages, busiest first. Empty for a log without callers. */
  readonly packages: readonly string[];
}

interface Tally {
  readonly service: string;
  readonly method: string;
  readonly route: string;
  calls: number;
  failures: number;
  total: number;
  readonly durations: Percentiles;
  readonly packages: Map<string, number>;
}

export function isFailure({ outcome, status = 0 }: LoggedEvent): boolean {
  return outcome === 'failed' || outcome === 'unfinished' || status >= 400;
}

/** An `instrument` batch has no URL, and goes by its name. */
export function serviceOf(event: LoggedEvent): string {
  return event.service ?? event.client;
}

export class Summary {
  readonly #tallies = new Map<string, Tally>();

  add(event: LoggedEvent): void {
    const service = serviceOf(event);
    // Routes that would not fold first fall together by service, and then the services do.
    const tally =
      this.#find(service, event.method ?? '', event.route ?? '', MAX_ROWS) ??
      this.#find(service, '', OTHER, 2 * MAX_ROWS) ??
      (this.#find(OTHER, '', OTHER, Number.POSITIVE_INFINITY) as Tally);
    tally.calls++;
    if (isFailure(event)) tally.failures++;
    tally.total += event.duration;
    tally.durations.add(event.duration);
    if (!event.caller) return;
    const name = event.caller.package ?? OWN_CODE;
    const calls = tally.packages.get(name) ?? 0;
    if (calls > 0 || tally.packages.size < MAX_PACKAGES) tally.packages.set(name, calls + 1);
  }

  /** Worst first: by failures, and then by total time. */
  rows(): SummaryRow[] {
    const rows = [...this.#tallies.values()].map(({ durations, packages, total, ...rest }) => ({
      ...rest,
      p50: round(durations.at(0.5)),
      p95: round(durations.at(0.95)),
      total: round(total),
      packages: [...packages].sort((a, b) => b[1] - a[1]).map(([name]) => name),
    }));
    return rows.sort((a, b) => b.failures - a.failures || b.total - a.total);
  }

  #find(service: string, method: string, route: string, limit: number): Tally | undefined {
    const key = `${service} ${method} ${route}`;
    let tally = this.#tallies.get(key);
    if (tally || this.#tallies.size >= limit) return tally;
    tally = {
      service,
      method,
      route,
      calls: 0,
      failures: 0,
      total: 0,
      durations: new Percentiles(),
      packages: new Map(),
    };
    this.#tallies.set(key, tally);
    return tally;
  }
}
