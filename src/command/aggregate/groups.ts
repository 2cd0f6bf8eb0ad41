// The one table of `--by`: calls grouped by any of their fields.
import { addCount, type Counts, sumOf } from '../../contract/failed-attempts';
import { type Call, type CallFacts, type CountedCalls, endingOf } from '../resolve/call';
import type { Consumer, ParentRun } from '../resolve/consumer';
import { OTHER } from './kinds';
import { type CallCounts, timesOf } from './rows';
import { byFrequency, entryOf } from './sums';
import { CallTally } from './tallies';

const MOST_GROUPS = 60_000;
const MOST_SERVICES = 100;

type Fold = (service: string, route: string) => string;
type Value = string | number | undefined;

const startOf = (time: number, width: number): number => time - (time % width);

/** Routes and lines are told apart in full until the log has ended, since only then is it known how to show them. */
const VALUES = {
  service: ({ service }) => service,
  route: ({ service, route }, _, fold) => (fold ? fold(service, route) : `${service} ${route}`),
  method: ({ method }) => method,
  operation: ({ operation }) => operation,
  status: endingOf,
  error: ({ error }) => error,
  client: ({ client }) => client,
  package: (facts) => facts.package,
  caller: ({ stack }, _, fold) => (stack && fold ? `${stack.line.file}:${stack.line.line}` : stack?.signature),
  parent: ({ parent }) => parent,
  app: ({ app }) => app,
  release: ({ release }) => release,
  instance: ({ instance }) => instance,
  minute: (_, time, fold) => (fold ? new Date(startOf(time, 60_000)).toISOString() : startOf(time, 60_000)),
  hour: (_, time, fold) => (fold ? new Date(startOf(time, 3_600_000)).toISOString() : startOf(time, 3_600_000)),
} satisfies Record<string, (facts: CallFacts, time: number, fold?: Fold) => Value>;

/** What `--by` takes. */
export type GroupField =
  | ('service' | 'route' | 'method' | 'operation' | 'status' | 'error' | 'client' | 'package' | 'caller' | 'parent')
  | ('app' | 'release' | 'instance' | 'minute' | 'hour');

export const GROUP_FIELDS = Object.keys(VALUES) as GroupField[];

/** A row of `--by`. Times are in ms. */
export interface GroupRow extends CallCounts {
  /** A field that the calls lack is `null`. A `minute` or an `hour` is the ISO time of its start. */
  readonly key: Readonly<Partial<Record<GroupField, string | null>>>;
  readonly p50: number;
  readonly p95: number;
  readonly total: number;
  /** The services that were called, the busiest first. */
  readonly services: readonly string[];
}

class Group extends CallTally {
  failures = 0;
  readonly services: Counts = {};

  /** With no `facts`, it holds the calls that found no room. */
  constructor(
    readonly facts: CallFacts | undefined,
    readonly time: number,
  ) {
    super();
  }
}

export class Groups implements Consumer {
  readonly #groups = new Map<string, Group>();

  constructor(readonly fields: readonly GroupField[]) {}

  addCalls(calls: readonly Call[], _run: ParentRun | undefined, weight: number): void {
    for (const call of calls)
      this.#count(call, call.event.startTime, weight).add(call.event, call.earlierFailures, weight);
  }

  addCountedCalls(counted: CountedCalls): void {
    this.#count(counted, counted.totals.startTime, counted.totals.calls).addCounted(counted.totals);
  }

  /** In the order of time if that is a field, and else the busiest first. */
  rows(fold: Fold): GroupRow[] {
    const merged = new Map<string, Group>();
    for (const group of this.#groups.values()) {
      const { facts, time } = group;
      const values = this.fields.map((field) => [field, facts ? VALUES[field](facts, time, fold) || null : OTHER]);
      const into = entryOf(merged, JSON.stringify(Object.fromEntries(values)), () => new Group(facts, time));
      into.merge(group);
      into.failures += group.failures;
      for (const [service, calls] of Object.entries(group.services)) addCount(into.services, service, calls);
    }
    const timeOf = ({ key }: GroupRow): string => key.minute ?? key.hour ?? '';
    return [...merged]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([key, group]) => toRow(JSON.parse(key), group))
      .sort((a, b) => Number(timeOf(a) > timeOf(b)) - Number(timeOf(a) < timeOf(b)) || b.calls - a.calls);
  }

  #count(facts: CallFacts, time: number, calls: number): Group {
    const key = this.fields.map((field) => VALUES[field](facts, time, undefined)).join('\n');
    const isRoom = this.#groups.size < MOST_GROUPS || this.#groups.has(key);
    // A call holds its whole event, which the group must not keep alive.
    const make = (): Group =>
      new Group(
        isRoom ? ({ ...facts, event: undefined, parts: undefined, totals: undefined } as CallFacts) : undefined,
        time,
      );
    const group = entryOf(this.#groups, isRoom ? key : OTHER, make);
    if (facts.hasFailed) group.failures += calls;
    addCount(group.services, facts.service, calls);
    return group;
  }
}

function toRow(key: GroupRow['key'], group: Group): GroupRow {
  const { calls, failures, earlierFailures, services } = group;
  return {
    ...{ key, calls: Math.round(calls), failures: Math.round(failures) },
    ...{ failedAttempts: Math.round(failures + sumOf(earlierFailures)), ...timesOf(group) },
    services: byFrequency(services).slice(0, MOST_SERVICES),
  };
}
