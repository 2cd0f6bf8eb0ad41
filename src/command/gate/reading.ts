// How the texts of a baseline are read: in any letter case, and as an earlier release wrote them.

import { entryOf } from '../aggregate/sums';
import type { Baseline } from './baseline';
import { escapeText, type Pattern, textPattern } from './patterns';
import { isEarlierName } from './version-1';

/** A later release may fold the ids of a route in another way. These bring an old route and a new one together. */
export interface Refolding {
  /** A route from the file, with its ids folded as they are today. */
  toCurrent(route: string): string;
  /** A route from this run, as each earlier release would have folded it. */
  readonly toEarlier: readonly ((route: string) => string)[];
  /** A job's name from this run, as 0.2.0 would have redacted it: `auth:refresh` was `auth:REDACTED`. */
  toEarlierJob(name: string): string;
}

/** Applies `change` to the route in a parent's name or a finding's subject, such as `GET api.example.com/users/:id`. */
export function withRoute(text: string, change: (route: string) => string): string {
  return text.replace(/(?<=^\S+ [^/ ]*)\/\S*/, change);
}

/** `get /orders` is `GET /orders`. */
export function parentSpelling(name: string): string {
  return name.replace(/^(?:get|head|post|put|patch|delete|options)(?= \/)/i, (method) => method.toUpperCase());
}

/** The method and the host, which stand before the path, have no letter case. */
export function subjectSpelling(subject: string): string {
  return subject.replace(/^(?:\w+:\/\/)?[^/]*/, (start) => start.toLowerCase());
}

/** `GET` for `GET /orders`, and `undefined` for a job. */
function methodOf(parent: string): string | undefined {
  return /^[A-Z-]+(?= \/)/.exec(parent)?.[0];
}

export class Reading {
  /** Whether the file is read as 0.2.0 or 0.3.0 meant it. */
  readonly isVersion1: boolean;
  /** The names of this run's parents, each with whether it is guessed. */
  readonly #parents: ReadonlyMap<string, boolean>;
  /** The names of the file's parents. */
  readonly #written = new Set<string>();
  readonly #standIns = new Map<string, readonly ReadonlySet<string>[]>();

  constructor(
    { version, destinations, findings }: Baseline,
    parents: ReadonlyMap<string, boolean>,
    private readonly refolding: Refolding,
  ) {
    this.isVersion1 = version === 1;
    this.#parents = new Map([...parents].map(([name, isGuessed]) => [parentSpelling(name), isGuessed]));
    for (const entry of destinations) for (const name in entry.parents) this.#written.add(parentSpelling(name));
    for (const { parent } of findings) if (parent !== undefined) this.#written.add(parentSpelling(parent));
  }

  /** Whether this is an incoming request whose name stands nowhere in the file. */
  isUnlistedRequest(parent: string): boolean {
    const name = parentSpelling(parent);
    return methodOf(name) !== undefined && !this.#written.has(name) && !this.#written.has(escapeText(name));
  }

  /** The other names under which the file may have this request, in groups from the likeliest on. */
  standInsOf(parent: string): readonly ReadonlySet<string>[] {
    const name = parentSpelling(parent);
    return entryOf(this.#standIns, name, () => {
      const method = methodOf(name);
      const isGuess = this.#parents.get(name) === true && this.isUnlistedRequest(name);
      if (method === undefined || !(isGuess || this.isVersion1)) return [];
      const requests = [...this.#written].filter((other) => methodOf(other) === method);
      // Any word of a path may be a parameter's value, and in a catch-all route so may their number.
      const length = name.split('/').length;
      if (isGuess) return [new Set(requests.filter((other) => other.split('/').length === length)), new Set(requests)];
      return [new Set(requests.filter((other) => !this.#parents.has(other) && isEarlierName(other, name)))];
    });
  }

  /** 0.2.0 wrote a catch-all route as `GET /*`, with no backslash. If a parent is really named so, that one is meant. */
  parentPattern(name: string): Pattern {
    const spelling = parentSpelling(name);
    return this.#parents.has(spelling) ? [spelling] : textPattern(spelling);
  }

  /** What a parent's name from the file would be today, if that is another name. */
  renamedParent(name: string): string | undefined {
    const spelling = parentSpelling(name);
    const current = withRoute(spelling, this.currentRoute);
    return current === spelling || this.#parents.has(spelling) ? undefined : current;
  }

  /** The names under which the file may have a parent of this run. */
  namesOf(parent: string): string[] {
    return [...new Set([parentSpelling(parent), parentSpelling(this.refolding.toEarlierJob(parent))])];
  }

  /** A route with a `*` is a person's, and stays as it is. */
  readonly currentRoute = (route: string): string => (route.includes('*') ? route : this.refolding.toCurrent(route));

  /** `text` is a route from this run, or holds one. Gives it as it is, and as earlier releases had it. */
  spellingsOf(text: string, change = (route: string, fold: (route: string) => string) => fold(route)): string[] {
    return [...new Set([text, ...this.refolding.toEarlier.map((fold) => change(text, fold))])];
  }
}
