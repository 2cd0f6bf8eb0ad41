import { EVENT_NAME, type RequestEvent } from '../../../../contract/event';
import type { Entry } from '../../../../contract/log/entry';
import { Recent } from '../../../../shared/recent';
import { isolate } from '../../../runtime/warn';
import type { Sink } from '../sink';
import { wentWrong } from './call-facts';
import type { Verdict } from './selector';
import { Totals } from './totals';

const REMEMBERED_FAILURES = 2000;

/** The two places where a call or a parent can end up: a line of its own, or the totals. */
export class Output {
  readonly totals = new Totals();
  readonly #writtenFailures = new Recent<Verdict>(REMEMBERED_FAILURES);

  constructor(private readonly sink: Sink) {}

  write(entry: Entry): void {
    // A logger that throws at one line must not lose the others.
    isolate(this, 'The log', () => this.sink.write(entry));
  }

  writeCall(event: RequestEvent, verdict: Verdict): void {
    if (event.id !== undefined && wentWrong(event)) this.#writtenFailures.set(event.id, verdict);
    this.write({ event: EVENT_NAME, fields: event, drawn: verdict === 'drawn' });
  }

  /** Writes the totals of every minute but those that hold these times. */
  writeTotals(...openTimes: number[]): void {
    for (const entry of this.totals.take(openTimes)) this.write(entry);
  }

  /** A retry must go the way of the call that it repeats, however long it took. */
  verdictOnFailure(id: string): Verdict {
    return this.#writtenFailures.get(id) ?? 'counted';
  }
}
