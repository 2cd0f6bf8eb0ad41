// What a program calls, and how often for each parent: what the gate compares.

import type { Caller } from '../../contract/event';
import type { WordRoutes } from '../aggregate/word-routes';
import { asideOf } from '../resolve/aside';
import type { Call, ResolvedEvent } from '../resolve/call';
import type { Consumer, ParentRun } from '../resolve/consumer';
import { OWN_CODE, serviceOf, shownServiceOf, subjectOf } from '../resolve/names';
import type { Stack } from '../resolve/stacks';

export const MAX_DESTINATIONS = 100_000;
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
  readonly shownService: string;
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

export class Destinations implements Consumer {
  readonly tally: CallCounts = { judged: 0, mocked: 0, overflow: 0, 'own-app': 0, 'package-manager': 0 };
  readonly #bySubject = new Map<string, Destination>();
  readonly #runs = new Map<ParentRun, Map<Destination, CallsMade>>();
  /** Which of a stack's lines to show is known only at the end, so until then these hold its innermost. */
  readonly #lines = new Map<Stack, Caller>();
  /** Most runs of a parent make the same calls, and one of those is enough. */
  readonly #knownRuns = new Set<string>();
  #shares = 0;

  constructor(private readonly limit = MAX_DESTINATIONS) {}

  addCalls(calls: readonly Call[], run: ParentRun | undefined): void {
    // A late call counts against no parent's budget.
    for (const { event } of calls) this.#add(event, event.isLate ? undefined : run);
  }

  endRun(run: ParentRun): void {
    const made = this.#runs.get(run);
    this.#runs.delete(run);
    if (made) this.#addRun(run.name, made);
  }

  /** Once, at the log's end. */
  list(words: WordRoutes): Destination[] {
    for (const [stack, line] of this.#lines) Object.assign(line, stack.line);
    const all = [...this.#bySubject.values()];
    return all.map((each) => Object.assign(each, { shownRoute: words.fold(each.shownService, each.route) }));
  }

  #lineOf(stack: Stack): Caller {
    const line = this.#lines.get(stack) ?? stack.line;
    this.#lines.set(stack, line);
    return line;
  }

  #add(call: ResolvedEvent, run: ParentRun | undefined): void {
    const line = call.stack && this.#lineOf(call.stack);
    const aside = asideOf(call);
    this.tally[aside ?? 'judged']++;
    if (aside) return;
    if (call.mocked) this.tally.mocked++;

    const route = call.route ?? '';
    const subject = subjectOf(call);
    let destination = this.#bySubject.get(subject);
    if (!destination && this.#bySubject.size >= this.limit) {
      this.tally.overflow++;
      return;
    }
    destination ??= {
      service: serviceOf(call),
      method: call.method ?? '',
      route,
      shownService: shownServiceOf(call),
      shownRoute: route,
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
    if (!run) return;

    const made = this.#runs.get(run) ?? new Map<Destination, CallsMade>();
    this.#runs.set(run, made);
    made.set(destination, { calls: (made.get(destination)?.calls ?? 0) + 1, caller: line });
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
