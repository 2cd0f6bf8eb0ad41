// A log store may deliver a line twice, and two exports may overlap. The call was still made once.
import type { Logged } from './parse';

/** No more lines of one instant are remembered. */
const MOST_AT_ONE_TIME = 10_000;

/** Lines come in the order of time, so a line's copy comes at the same instant as the line. */
export class RepeatedLines {
  #time = Number.NaN;
  #first: Logged | undefined;
  readonly #seen = new Set<string>();

  /** Lines of 0.1.0 have no id, and so never count as copies. */
  isCopy(logged: Logged, time: number): boolean {
    if (logged.id === undefined) return false;
    if (time !== this.#time) {
      this.#time = time;
      this.#first = logged;
      if (this.#seen.size > 0) this.#seen.clear();
      return false;
    }
    // Most instants have one line, which then needs no identity.
    if (this.#first) this.#seen.add(identityOf(this.#first));
    this.#first = undefined;
    const identity = identityOf(logged);
    if (this.#seen.has(identity)) return true;
    if (this.#seen.size < MOST_AT_ONE_TIME) this.#seen.add(identity);
    return false;
  }
}

function identityOf({ event, id, instance }: Logged): string {
  return `${event} ${id} ${instance}`;
}
