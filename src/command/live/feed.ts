// Sends one tab its news, as server-sent events. A tab in the background cannot ask in time, and would miss the end.
import type { ServerResponse } from 'node:http';
import type { LiveUpdate, PageData } from '../page/data';
import type { LiveLog } from './live-log';

const SEND_EVERY_MS = 250;
/** The server closes a connection that has been silent for long. */
const LONGEST_SILENCE_MS = 3000;

export class Feed {
  readonly #timer = setInterval(() => this.#sendNews(), SEND_EVERY_MS);
  #page: PageData | undefined;
  #hadInFlight = false;
  #sentAt = 0;

  /** `part` names the part of the run that the tab shows. */
  constructor(
    private readonly log: LiveLog,
    private readonly part: string,
    private readonly response: ServerResponse,
  ) {
    response.on('close', () => clearInterval(this.#timer));
    this.#sendNews();
  }

  /** Resolves when the last news has left, or the tab has gone. */
  end(): Promise<unknown> {
    clearInterval(this.#timer);
    const closed = new Promise((done) => this.response.on('close', done));
    this.#send(true);
    this.response.end();
    return closed;
  }

  #sendNews(): void {
    // A tab that does not read costs nothing more, and gets the latest once it does.
    if (!this.response.writableNeedDrain) this.#send(false);
  }

  #send(hasEnded: boolean): void {
    try {
      const [page, inFlight] = [this.log.page(this.part), this.log.inFlight()];
      const hasInFlight = inFlight.calls.length > 0;
      const isNews = hasEnded || page !== this.#page || hasInFlight || this.#hadInFlight;
      if (!isNews && Date.now() - this.#sentAt < LONGEST_SILENCE_MS) return;
      const update: LiveUpdate = { inFlight, ...(page !== this.#page && { page }), ...(hasEnded && { hasEnded }) };
      this.response.write(isNews ? `data: ${JSON.stringify(update)}\n\n` : ':\n\n');
      [this.#page, this.#hadInFlight, this.#sentAt] = [page, hasInFlight, Date.now()];
    } catch {
      // A fault in the page must not end the user's command. The tab connects again, and a reload shows the fault.
      this.response.destroy();
    }
  }
}
