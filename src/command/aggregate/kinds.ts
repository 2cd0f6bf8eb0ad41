// Calls that are alike in all their facts are of one kind, and share a row of cells. Each kind is one object.
import type { CallFacts } from '../resolve/call';

/** What stands for the routes, services or parents that found no room. */
export const OTHER = '(other)';

/** Its `earlierFailures` only say which there were. The cells have their counts. */
export type CallKind = CallFacts;

/** Runs of a parent that are alike. */
export interface RunKind {
  readonly name: string;
  /** What the parent answered itself. */
  readonly status: number | undefined;
  readonly app: string | undefined;
  readonly release: string | undefined;
}

type Level<Value> = Map<unknown, Value>;

function levelOf<Value>(map: Level<Level<Value>>, key: unknown): Level<Value> {
  const level = map.get(key) ?? new Map();
  map.set(key, level);
  return level;
}

export class CallKinds {
  size = 0;
  /** By route, service, operation, parent and stack. One key made of the facts would cost a new string for each call. */
  readonly #index: Level<Level<Level<Level<Level<CallKind[]>>>>> = new Map();

  /** A fleet may have thousands of instances, so they are told apart only on request. */
  constructor(private readonly byInstance: boolean) {}

  find(facts: CallFacts): CallKind | undefined {
    const kinds = this.#index
      .get(facts.route)
      ?.get(facts.service)
      ?.get(facts.operation)
      ?.get(facts.parent)
      ?.get(this.#lastKeyOf(facts));
    return kinds?.find((kind) => isAlike(kind, facts) && (!this.byInstance || kind.stack === facts.stack));
  }

  hasRoute({ route, service }: CallFacts): boolean {
    return this.#index.get(route)?.has(service) ?? false;
  }

  add(facts: CallFacts): CallKind {
    const { service, method, route, operation, client, stack, parent, app, release, mocked } = facts;
    const { outcome, status, error, hasFailed, earlierFailures } = facts;
    const kind = {
      ...{ service, method, route, operation, client, package: facts.package, stack, parent, app, release, mocked },
      ...{ instance: this.byInstance ? facts.instance : undefined, outcome, status, error, hasFailed, earlierFailures },
    };
    const level = levelOf(levelOf(levelOf(levelOf(this.#index, route), service), operation), parent);
    level.set(this.#lastKeyOf(facts), [...(level.get(this.#lastKeyOf(facts)) ?? []), kind]);
    this.size++;
    return kind;
  }

  #lastKeyOf({ instance, stack }: CallFacts): unknown {
    return this.byInstance ? instance : stack;
  }
}

function isAlike(kind: CallKind, facts: CallFacts): boolean {
  return (
    kind.status === facts.status &&
    kind.method === facts.method &&
    kind.outcome === facts.outcome &&
    kind.error === facts.error &&
    kind.client === facts.client &&
    kind.package === facts.package &&
    kind.app === facts.app &&
    kind.release === facts.release &&
    kind.mocked === facts.mocked &&
    (kind.earlierFailures === facts.earlierFailures || namesOf(kind) === namesOf(facts))
  );
}

function namesOf({ earlierFailures = {} }: CallFacts): string {
  return Object.keys(earlierFailures).sort().join();
}

export class RunKinds {
  readonly #byName = new Map<string, RunKind[]>();

  of({ name, status, app, release }: RunKind): RunKind {
    const kinds = this.#byName.get(name) ?? [];
    let kind = kinds.find((other) => other.status === status && other.app === app && other.release === release);
    if (kind) return kind;
    kind = { name, status, app, release };
    this.#byName.set(name, [...kinds, kind]);
    return kind;
  }
}
