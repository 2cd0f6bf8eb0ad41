// Counts what a sampled log leaves out, by the minute in which it started.
import type { EndedParent, Parent, RequestEvent } from '../../../../contract/event';
import type { Entry } from '../../../../contract/log/entry';
import { isLeftUnread, originOf, type SampledCall } from './call-facts';
import { CallCell, type CallFields, ParentCell } from './cells';
import type { Tally } from './tally';

const MINUTE_MS = 60_000;
const OTHER = '(other)';
/** In one minute: the services, the routes of each service, and the names of parents. */
const MOST_NAMES = 500;
/** In one minute. Beyond it a call is counted by its service and ending alone. */
const MOST_CELLS = 5000;

/** The first names to come, up to a limit. */
class Names extends Set<string> {
  admits(name: string): boolean {
    return this.has(name) || (this.size < MOST_NAMES && Boolean(this.add(name)));
  }
}

class Minute {
  readonly calls = new Map<string, CallCell>();
  readonly parents = new Map<string, ParentCell>();
  readonly #services = new Names();
  readonly #routes = new Map<string, Names>();
  readonly #parentNames = new Names();

  parentName({ name, guessed }: Parent): Pick<Parent, 'name' | 'guessed'> {
    return this.#parentNames.admits(name) ? { name, ...(guessed && { guessed }) } : { name: OTHER };
  }

  /** The fields that a call is counted by. A name beyond its limit is replaced, and so are those that depend on it. */
  fieldsOf(event: RequestEvent, parent: Parent | undefined): CallFields {
    const { client, service, method, route, operation, outcome, status, error, mocked, caller } = event;
    const ending = { outcome, status, mocked, unread: isLeftUnread(event) || undefined };
    const name = service ?? client;
    if (!this.#services.admits(name)) return defined({ client: OTHER, service: OTHER, route: OTHER, ...ending });
    if (this.calls.size >= MOST_CELLS) return defined({ client: OTHER, service: name, route: OTHER, ...ending });
    const routes = this.#routes.get(name) ?? new Names();
    this.#routes.set(name, routes);
    return defined({
      client,
      service,
      url: originOf(event.url),
      method,
      ...(routes.admits(`${route} ${operation}`) ? { route, operation } : { route: OTHER }),
      ...ending,
      error: error && defined({ name: error.name, code: error.code }),
      parent: parent && this.parentName(parent),
      caller: caller?.package === undefined ? undefined : { package: caller.package },
    });
  }
}

type Defined<Fields> = { [Name in keyof Fields]: Exclude<Fields[Name], undefined> };

function defined<Fields extends object>(fields: Fields): Defined<Fields> {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as Defined<Fields>;
}

/** No two lines of totals in a process have the same number. */
let lastNumber = 0;

export class Totals {
  readonly #minutes = new Map<number, Minute>();

  addCall(call: SampledCall, parent: Parent | undefined): void {
    const { event, kind, earlierFailures } = call;
    const minute = this.#minuteOf(event.startTime);
    // Calls that were retried get a line of their own, which then tells when the failures were.
    const key = `${kind}\0${parent?.name}${earlierFailures ? '\0retried' : ''}`;
    let cell = minute.calls.get(key);
    if (!cell) {
      const fields = minute.fieldsOf(event, parent);
      // Calls of many kinds share a cell that has a replaced name.
      const isShared = fields.route === OTHER || fields.parent?.name === OTHER;
      const ownKey = isShared ? JSON.stringify(fields) : key;
      cell = minute.calls.get(ownKey) ?? new CallCell(idAfter(event.id), fields);
      minute.calls.set(ownKey, cell);
    }
    cell.add(call);
  }

  addRun(parent: EndedParent, calls: Tally): void {
    const cell = this.#cellOf(parent);
    cell.addRun(parent);
    cell.addCalls(parent.startTime, calls, calls.calls);
  }

  /** Adds calls to a run that is written, or was counted before. With them, it has `callsOfRun`. */
  addToRun(parent: EndedParent, calls: Tally, callsOfRun: number): void {
    this.#cellOf(parent).addCalls(parent.startTime, calls, callsOfRun);
  }

  /** Removes and gives the lines of every minute but those that hold these times. */
  take(openTimes: readonly number[]): Entry[] {
    const open = openTimes.map((time) => Math.floor(time / MINUTE_MS));
    const over = [...this.#minutes].filter(([number]) => !open.includes(number)).sort(([a], [b]) => a - b);
    for (const [number] of over) this.#minutes.delete(number);
    return over.flatMap(([, { calls, parents }]) =>
      [...calls.values(), ...parents.values()].map((cell) => cell.toEntry()),
    );
  }

  #cellOf(parent: EndedParent): ParentCell {
    const { id, status, failed, startTime } = parent;
    const minute = this.#minuteOf(startTime);
    const named = minute.parentName(parent);
    const key = `${named.name} ${status} ${failed}`;
    let cell = minute.parents.get(key);
    if (!cell) {
      cell = new ParentCell(idAfter(id), { ...named, ...defined({ status, failed }) });
      minute.parents.set(key, cell);
    }
    return cell;
  }

  #minuteOf(time: number): Minute {
    const number = Math.floor(time / MINUTE_MS);
    let minute = this.#minutes.get(number);
    if (!minute) {
      minute = new Minute();
      this.#minutes.set(number, minute);
    }
    return minute;
  }
}

/** It starts with the id of the cell's first member, and so with that of the process. */
function idAfter(member: string | undefined): string {
  return `${member ?? process.pid}t${++lastNumber}`;
}
