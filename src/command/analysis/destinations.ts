// What a program calls, and how often for each parent: what the gate compares.

import type { Caller } from '../../contract/event';
import { Recent } from '../../shared/recent';
import { asideOf } from './aside';
import { type ReportedCall, serviceOf, subjectOf } from './call';
import type { Parents } from './parents';
import { OWN_CODE } from './summary';

export const MAX_DESTINATIONS = 100_000;
const REMEMBERED = 10_000;
const MAX_SHARES = 200_000;

/** Calls of one run of a parent, with the line of the last. */
export interface CallsMade {
  readonly calls: number;
  readonly caller: Caller | undefined;
}

export interface Destination {
  readonly service: string;
  readonly method: string;
  /** As the events have it. The report's `:name` is a guess, and would let other routes in. */
  readonly route: string;
  /** As the report shows it, such as `/repos/:name` for `/repos/alpha`. */
  readonly shownRoute: string;
  /** Whether the route is the path that was sent, and no template of a host rule. */
  readonly isPath: boolean;
  readonly operation: string | undefined;
  readonly caller: Caller | undefined;
  /** Each with the app's line of its first call. */
  readonly packages: Map<string, Caller>;
  /** By a parent's name, the most calls that one run of it made. */
  readonly parents: Map<string, CallsMade>;
  /** Its part in each run that also called other destinations, for an entry that covers several of them. */
  readonly shares: Map<{ readonly parent: string }, CallsMade>;
}

/** How many calls a run made, by what the gate does with them. */
export interface CallCounts {
  /** The app's calls, which the gate judges. */
  judged: number;
  /** Of those, the ones that a mock answered. */
  mocked: number;
  /** Of those, the ones to destinations past `MAX_DESTINATIONS`, which were not kept. */
  overflow: number;
  'own-app': number;
  'package-manager': number;
}

/** `GET api.example.com/users/:id`, for a destination or an entry of the baseline. */
export function nameOf(
  target: Pick<Destination, 'service'> & Partial<Pick<Destination, 'method' | 'route' | 'operation'>>,
): string {
  return `${target.method ?? ''} ${target.service}${target.route ?? ''} ${target.operation ?? ''}`.trim();
}

export class Destinations {
  readonly tally: CallCounts = { judged: 0, mocked: 0, overflow: 0, 'own-app': 0, 'package-manager': 0 };
  readonly #bySubject = new Map<string, Destination>();
  /** By a parent's id. */
  readonly #runs = new Recent<Map<Destination, CallsMade>>(REMEMBERED);
  /** Most runs of a parent make the same calls, and one of those is enough. */
  readonly #knownRuns = new Set<string>();
  #shares = 0;

  constructor(
    private readonly parents: Parents,
    private readonly limit = MAX_DESTINATIONS,
  ) {}

  add(call: ReportedCall, line: Caller | undefined): void {
    const aside = asideOf(call);
    this.tally[aside ?? 'judged']++;
    if (aside) return;
    if (call.mocked) this.tally.mocked++;

    const route = call.ownRoute ?? '';
    const subject = subjectOf({ ...call, route });
    let destination = this.#bySubject.get(subject);
    if (!destination && this.#bySubject.size >= this.limit) {
      this.tally.overflow++;
      return;
    }
    destination ??= {
      service: serviceOf(call),
      method: call.method ?? '',
      route,
      shownRoute: call.route ?? '',
      isPath: !call.routeOnly && holdsPlaceholdersOf(call.url ?? '', route),
      operation: call.operation,
      caller: line,
      packages: new Map(),
      parents: new Map(),
      shares: new Map(),
    };
    this.#bySubject.set(subject, destination);
    const owner = call.caller?.package ?? OWN_CODE;
    if (line && !destination.packages.has(owner)) destination.packages.set(owner, line);
    if (!call.parent) return;

    const made = this.#runs.get(call.parent.id) ?? new Map<Destination, CallsMade>();
    this.#runs.set(call.parent.id, made);
    made.set(destination, { calls: (made.get(destination)?.calls ?? 0) + 1, caller: line });
    this.parents.whenNamed(call.parent, this, (name) => this.#addRun(name, made));
  }

  list(): Destination[] {
    return [...this.#bySubject.values()];
  }

  #addRun(parent: string, made: ReadonlyMap<Destination, CallsMade>): void {
    for (const [{ parents }, own] of made) if (own.calls > (parents.get(parent)?.calls ?? 0)) parents.set(parent, own);
    if (made.size === 1 || this.#shares >= MAX_SHARES) return;
    const parts = [...made].map(([destination, { calls }]) => `${calls} ${nameOf(destination)}`);
    const key = [parent, ...parts.sort()].join('\n');
    if (this.#knownRuns.has(key)) return;
    this.#knownRuns.add(key);
    this.#shares += made.size;
    const run = { parent };
    for (const [{ shares }, own] of made) shares.set(run, own);
  }
}

/** A URL may really hold `/:userId`, as when the app forgot to fill in a template. */
function holdsPlaceholdersOf(url: string, route: string): boolean {
  return (route.match(/\/:(?!id\b)\w+/g) ?? []).every((placeholder) => url.includes(placeholder));
}
