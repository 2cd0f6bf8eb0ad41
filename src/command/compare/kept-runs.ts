// Cells say how many calls a parent made in all. This keeps some of its runs whole, to tell how much one differs from another.
import { entryOf } from '../aggregate/sums';
import type { Call, CallFacts } from '../resolve/call';
import type { Consumer, ParentRun } from '../resolve/consumer';
import { sampleOf } from '../resolve/coverage';
import { subjectOf } from '../resolve/names';
import type { Stack } from '../resolve/stacks';

const MOST_RUNS_OF_A_PARENT = 400;
const MOST_PARENTS = 1000;
const MOST_TESTS = 20_000;
const MOST_ROUTES_OF_A_RUN = 1000;
const POLLING_METHODS = ['GET', 'HEAD'];
const REDIRECTS = [301, 302, 303, 307, 308];

interface RouteCalls extends Pick<CallFacts, 'service' | 'method' | 'route' | 'operation'> {
  calls: number;
  /** It asked for one URL twice running, as a program does that polls. How often then depends on the clock. */
  repeats: boolean;
  latestUrl: string | undefined;
  readonly stacks: Stack[];
}

export class KeptRun {
  readonly routes = new Map<string, RouteCalls>();
  /** It is no more than the run's count if a part of the run was missed, or found no room. */
  calls = 0;

  add(call: Call): void {
    const { service, method, route, operation, stack, status = 0, event } = call;
    const subject = subjectOf(call);
    if (this.routes.size >= MOST_ROUTES_OF_A_RUN && !this.routes.has(subject)) return;
    const made = entryOf(this.routes, subject, () => ({
      ...{ service, method, route, operation },
      ...{ calls: 0, repeats: false, latestUrl: undefined, stacks: [] as Stack[] },
    }));
    made.repeats ||= POLLING_METHODS.includes(method) && made.latestUrl === event.uri;
    // To follow a redirect is not to poll, even if it leads to the same URL.
    made.latestUrl = REDIRECTS.includes(status) ? undefined : event.uri;
    if (stack && !made.stacks.includes(stack)) made.stacks.push(stack);
    made.calls++;
    this.calls++;
  }
}

interface RunsOfAParent {
  /** The share of its runs that are kept. It halves when they grow too many. */
  share: number;
  runs: { readonly lot: number; readonly run: KeptRun }[];
}

export class KeptRuns implements Consumer {
  /** By process and number, the tests that made calls with no parent. */
  readonly tests = new Map<string, { readonly name: string; readonly file: string; readonly run: KeptRun }>();
  /** The calls that have neither parent nor test. */
  readonly script = new KeptRun();
  readonly #parents = new Map<string, RunsOfAParent>();
  readonly #open = new Map<ParentRun, KeptRun>();

  of(parent: string): KeptRun[] {
    return this.#parents.get(parent)?.runs.map(({ run }) => run) ?? [];
  }

  addCalls(calls: readonly Call[], parent: ParentRun | undefined): void {
    if (parent && !this.#isChosen(parent)) return;
    const run = parent && entryOf(this.#open, parent, () => new KeptRun());
    for (const call of calls) (run ?? this.#testOf(call))?.add(call);
  }

  endRun(parent: ParentRun, calls: number): void {
    const run = this.#open.get(parent);
    if (!run) return;
    this.#open.delete(parent);
    if (run.calls !== calls || !this.#isChosen(parent)) return;
    const kept = entryOf(this.#parents, parent.name, () => ({ share: 1, runs: [] }));
    kept.runs.push({ lot: lotOf(parent.id), run });
    if (kept.runs.length <= MOST_RUNS_OF_A_PARENT) return;
    kept.share /= 2;
    kept.runs = kept.runs.filter(({ lot }) => lot < kept.share);
  }

  #isChosen({ id, name, writer }: ParentRun): boolean {
    // A sampled log also writes the runs that are unusual, and those would mislead.
    if (sampleOf(writer) !== undefined && !writer.drawn) return false;
    const kept = this.#parents.get(name);
    return kept ? lotOf(id) < kept.share : this.#parents.size < MOST_PARENTS;
  }

  #testOf({ event: { process, test, testName, testFile = '' } }: Call): KeptRun | undefined {
    if (test === undefined) return this.script;
    const key = `${process} ${test}`;
    if (typeof testName !== 'string' || (this.tests.size >= MOST_TESTS && !this.tests.has(key))) return undefined;
    // Two checkouts may be in different folders.
    const file = String(testFile).replace(/^.*[\\/]/, '');
    return entryOf(this.tests, key, () => ({ name: testName, file, run: new KeptRun() })).run;
  }
}

/** From 0 to 1, spread evenly, and the same each time that a log is read. */
function lotOf(id: string): number {
  let hash = 0;
  for (let index = 0; index < id.length; index++) {
    hash = Math.imul(hash ^ id.charCodeAt(index), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return (hash >>> 0) / 2 ** 32;
}
