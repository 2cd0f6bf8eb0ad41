// Collects what a program calls, and how often in each parent, test or script: what the gate compares.
import { type Draft, UNKNOWN_TEST } from '../../contract/event';
import { entryOf } from '../aggregate/sums';
import type { WordRoutes } from '../aggregate/word-routes';
import { asideOf } from '../resolve/aside';
import type { Call, ResolvedEvent } from '../resolve/call';
import type { Consumer, ParentRun } from '../resolve/consumer';
import { serviceOf, shownServiceOf, subjectOf } from '../resolve/names';
import { callingPackagesOf } from './calling-packages';
import {
  addUp,
  type CallCounts,
  type CallsMade,
  type Destination,
  MAX_DESTINATIONS,
  type Origin,
  SCRIPT,
  type SeenCalls,
  TEST,
  type Work,
} from './destination';

const MAX_SHARES = 200_000;
const NONE: readonly never[] = [];

interface Collected extends Draft<Destination> {
  readonly number: number;
  /** As the report shows it, so a local one may have its port. */
  readonly shownService: string;
}

/** The calls of a run that has not ended. */
class OpenRun {
  /** Known at the run's end, since a parent's name may still change. */
  work: Work = '';
  isGuessed = false;
  readonly made = new Map<Collected, CallsMade>();

  add(destination: Collected, origin: Origin): void {
    this.made.set(destination, addUp(this.made.get(destination), { run: this, calls: 1, origin, lead: 1 }));
  }
}

interface Process {
  /** By their numbers. */
  readonly tests: Map<number, OpenRun>;
  /** The calls with neither parent nor test. `undefined` once the process has shown that it serves others' work. */
  script: OpenRun | undefined;
  /** Without the `caller` option no test is told, so a suite would pass for one script. */
  hasCallers: boolean;
}

export class Destinations implements Consumer {
  readonly #counts: CallCounts = {
    judged: 0,
    mocked: 0,
    overflow: 0,
    uncounted: 0,
    'own-app': 0,
    'package-manager': 0,
  };
  readonly #bySubject = new Map<string, Collected>();
  readonly #parents = new Map<string, boolean>();
  readonly #openRuns = new Map<ParentRun, OpenRun>();
  readonly #processes = new Map<string, Process>();
  /** Most runs of a parent make the same calls, and one of those is enough. */
  readonly #knownRuns = new Set<string>();
  #shares = 0;
  #latestOrigin: Origin | undefined;

  constructor(private readonly limit = MAX_DESTINATIONS) {}

  addCalls(calls: readonly Call[], parent: ParentRun | undefined): void {
    for (const { event } of calls) {
      const aside = asideOf(event);
      this.#counts[aside ?? 'judged']++;
      if (aside) continue;
      if (event.mocked) this.#counts.mocked++;
      const origin = this.#originOf(event);
      const destination = this.#destinationOf(event, origin);
      if (!destination) {
        this.#counts.overflow++;
        continue;
      }
      addPackages(destination, event, origin);
      // This is taken back when the call's run ends.
      this.#counts.uncounted++;
      this.#runOf(event, parent)?.add(destination, origin);
    }
  }

  endRun(parent: ParentRun): void {
    const run = this.#openRuns.get(parent);
    if (!run) return;
    this.#openRuns.delete(parent);
    const isGuessed = parent.ending ? parent.ending.guessed === true : run.isGuessed;
    this.#parents.set(parent.name, isGuessed && this.#parents.get(parent.name) !== false);
    this.#end(run, parent.name);
  }

  /** After the last call. `words` folds a route as the report shows it. */
  finish(words: Pick<WordRoutes, 'fold'>): SeenCalls {
    for (const { tests, script, hasCallers } of this.#processes.values()) {
      for (const test of tests.values()) this.#end(test, TEST);
      if (script && hasCallers) this.#end(script, SCRIPT);
    }
    this.#processes.clear();
    this.#knownRuns.clear();
    const destinations = [...this.#bySubject.values()];
    for (const destination of destinations)
      destination.shownRoute = words.fold(destination.shownService, destination.route);
    return { destinations, byName: this.#bySubject, parents: this.#parents, counts: this.#counts };
  }

  /** Calls that follow each other mostly come from one place, and then share the object. */
  #originOf({ stack, testName, testFile }: ResolvedEvent): Origin {
    const latest = this.#latestOrigin;
    if (latest && latest.stack === stack && latest.testName === testName && latest.testFile === testFile) return latest;
    this.#latestOrigin = { stack, testName, testFile };
    return this.#latestOrigin;
  }

  #destinationOf(event: ResolvedEvent, origin: Origin): Collected | undefined {
    const subject = subjectOf(event);
    const known = this.#bySubject.get(subject);
    if (known || this.#bySubject.size >= this.limit) return known;
    const { method = '', route = '', url = '', operation } = event;
    const destination = {
      number: this.#bySubject.size,
      service: serviceOf(event),
      shownService: shownServiceOf(event),
      method,
      route,
      shownRoute: route,
      isPath: !event.routeOnly && holdsPlaceholdersOf(url, route),
      operation,
      origin,
      packages: NONE,
      most: NONE,
      shares: NONE,
    };
    this.#bySubject.set(subject, destination);
    return destination;
  }

  /** `undefined` where it is not known whose call this is. */
  #runOf(event: ResolvedEvent, parent: ParentRun | undefined): OpenRun | undefined {
    const process = entryOf(this.#processes, event.process, newProcess);
    process.hasCallers ||= event.caller !== undefined;
    if (parent || event.isLate || event.test !== undefined) process.script = undefined;
    if (event.isLate) return undefined;
    if (parent) {
      const run = entryOf(this.#openRuns, parent, newRun);
      run.isGuessed = event.parent?.guessed === true;
      return run;
    }
    if (event.test === undefined) return process.script;
    return event.test === UNKNOWN_TEST ? undefined : entryOf(process.tests, event.test, newRun);
  }

  #end(run: OpenRun, work: Work): void {
    run.work = work;
    for (const [destination, made] of run.made) {
      this.#counts.uncounted -= made.calls;
      const index = destination.most.findIndex((other) => other.run.work === work);
      const record = destination.most[index];
      if (!record) destination.most = destination.most.concat(made);
      else if (made.calls > record.calls) destination.most = destination.most.with(index, made);
    }
    if (run.made.size > 1 && this.#shares < MAX_SHARES) this.#keepShares(run);
    run.made.clear();
  }

  #keepShares({ work, made }: OpenRun): void {
    const parts = [...made].map(([{ number }, { calls }]) => `${number} ${calls}`);
    const key = `${String(work)}\n${parts.sort().join()}`;
    if (this.#knownRuns.has(key)) return;
    this.#knownRuns.add(key);
    this.#shares += made.size;
    for (const [destination, share] of made) {
      if (destination.shares === NONE) destination.shares = [share];
      else (destination.shares as CallsMade[]).push(share);
    }
  }
}

function newRun(): OpenRun {
  return new OpenRun();
}

function newProcess(): Process {
  return { tests: new Map(), script: new OpenRun(), hasCallers: false };
}

function addPackages(destination: Collected, { caller }: ResolvedEvent, origin: Origin): void {
  for (const [depth, name] of callingPackagesOf(caller).entries()) {
    const index = destination.packages.findIndex((known) => known.name === name);
    const calling = { name, isIndirect: depth > 0, origin };
    if (index === -1) destination.packages = destination.packages.concat(calling);
    else if (depth === 0 && destination.packages[index]?.isIndirect)
      destination.packages = destination.packages.with(index, calling);
  }
}

/** A URL may really hold `/:userId`, as when the app forgot to fill in a template. */
function holdsPlaceholdersOf(url: string, route: string): boolean {
  return (route.match(/\/:(?!id\b)\w+/g) ?? []).every((placeholder) => url.includes(placeholder));
}
