// What a program calls, and how often for each parent: what the gate compares.
import { Recent } from '../../base/recent';
import type { Caller } from '../../contract/event';
import { type Call, serviceOf, subjectOf } from './call';
import type { Parents } from './parents';
import { OWN_CODE } from './summary';

const MAX_DESTINATIONS = 20_000;
const REMEMBERED = 20_000;

export interface Destination {
  readonly service: string;
  readonly method: string;
  readonly route: string;
  readonly operation: string | undefined;
  readonly caller: Caller | undefined;
  /** Each with the app's line of its first call. */
  readonly packages: Map<string, Caller>;
  /** By a parent's name: the most calls that one run of it made, and the line of the last of those. */
  readonly parents: Map<string, { readonly calls: number; readonly caller: Caller | undefined }>;
}

export class Destinations {
  readonly #bySubject = new Map<string, Destination>();
  readonly #counts = new Recent<{ calls: number }>(REMEMBERED);

  constructor(private readonly parents: Parents) {}

  add(call: Call, line: Caller | undefined): void {
    // Past the limit, calls fall together under a destination that no baseline has by chance.
    const isKnown = this.#bySubject.has(subjectOf(call)) || this.#bySubject.size < MAX_DESTINATIONS;
    const target = isKnown ? call : { client: '(other)' };
    const subject = subjectOf(target);
    const { method = '', route = '', operation }: Partial<Call> = target;
    const destination = this.#bySubject.get(subject) ?? {
      service: serviceOf(target),
      method,
      route,
      operation,
      caller: line,
      packages: new Map(),
      parents: new Map(),
    };
    this.#bySubject.set(subject, destination);
    const owner = call.caller?.package ?? OWN_CODE;
    if (line && !destination.packages.has(owner)) destination.packages.set(owner, line);
    if (!call.parent) return;

    const count = this.#counts.get(`${call.parent.id} ${subject}`) ?? { calls: 0 };
    this.#counts.set(`${call.parent.id} ${subject}`, count);
    const calls = ++count.calls;
    this.parents.whenNamed(call.parent, destination, (name) => {
      if (calls > (destination.parents.get(name)?.calls ?? 0)) destination.parents.set(name, { calls, caller: line });
    });
  }

  list(): Destination[] {
    return [...this.#bySubject.values()];
  }
}
