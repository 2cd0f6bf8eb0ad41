// How the texts of a baseline are read: in any letter case, and as an earlier release wrote them.
import { type Pattern, textPattern } from './patterns';

/** A later release may fold the ids of a route in another way. These bring an old route and a new one together. */
export interface Refolding {
  /** A route from the file, with its ids folded as they are today. */
  toCurrent(route: string): string;
  /** A route from this run, as 0.2.0 would have folded it. */
  toEarlier(route: string): string;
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

export class Reading {
  readonly #parents: ReadonlySet<string>;

  /** `parents` are the names of the parents that this run had. */
  constructor(
    parents: Iterable<string>,
    private readonly refolding: Refolding,
  ) {
    this.#parents = new Set([...parents].map(parentSpelling));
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

  readonly earlierRoute = (route: string): string => this.refolding.toEarlier(route);
}
