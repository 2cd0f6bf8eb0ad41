import type { Attempt, RequestEvent, Timings } from '../../core/event';
import { JsonWriter, Piece } from './json-writer';

type Field = keyof RequestEvent | keyof Attempt | keyof Timings;

const FIELDS = `client count method url uri service route status outcome error startTime duration caller httpVersion
  reason socketPath remoteAddress remotePort requestBodySize responseBodySize retryAfter rateLimit idempotencyKeyHash
  requestHeaders responseHeaders timings wait download`;

/**
 * `JSON.stringify` of an event costs twice as much as observing the request, mostly in escaping
 * one URL four times and in printing floats. This writes equal JSON from what is known of the shape.
 */
export class EventJson {
  readonly #out = new JsonWriter();
  readonly #head: Piece;
  readonly #key = Object.fromEntries(FIELDS.split(/\s+/).map((name) => [name, new Piece(`,"${name}":`)])) as Record<
    Field,
    Piece
  >;
  readonly #fixed = {
    attempts: new Piece(',"attempts":['),
    firstAttempt: new Piece('{"method":'),
    nextAttempt: new Piece(',{"method":'),
    timings: new Piece(',"timings":{"queue":'),
    reused: new Piece(',"reused":true'),
    notReused: new Piece(',"reused":false'),
    secretInClear: new Piece(',"secretInClear":true'),
    close: new Piece('}'),
    end: new Piece(']}\n'),
  };

  /** `head` is the line's start, with at least one field. */
  constructor(head: string) {
    this.#head = new Piece(head);
  }

  /** The bytes are valid until the next line. */
  line(event: RequestEvent): Uint8Array {
    const out = this.#out;
    const key = this.#key;
    const fixed = this.#fixed;
    out.piece(this.#head);
    out.text(key.client, event.client);
    out.number(key.count, event.count);
    out.text(key.method, event.method);
    const urlsFrom = out.length;
    this.#urls(event);
    const urlsTo = out.length;
    out.text(key.service, event.service);
    out.text(key.route, event.route);
    const endingFrom = out.length;
    this.#ending(event);
    const endingTo = out.length;
    out.any(key.caller, event.caller);

    out.piece(fixed.attempts);
    for (let index = 0; index < event.attempts.length; index++) {
      const attempt = event.attempts[index] as Attempt;
      out.text(index === 0 ? fixed.firstAttempt : fixed.nextAttempt, attempt.method);
      if (attempt.uri === event.uri && attempt.url === event.url) out.repeat(urlsFrom, urlsTo);
      else this.#urls(attempt);
      if (endsAlike(attempt, event)) out.repeat(endingFrom, endingTo);
      else this.#ending(attempt);
      this.#timings(attempt.timings);
      this.#details(attempt);
      out.piece(fixed.close);
    }
    out.piece(fixed.end);
    return out.take();
  }

  #urls({ url, uri }: RequestEvent | Attempt): void {
    this.#out.text(this.#key.url, url);
    this.#out.text(this.#key.uri, uri);
  }

  #ending({ status, outcome, error, startTime, duration }: RequestEvent | Attempt): void {
    const out = this.#out;
    const key = this.#key;
    out.number(key.status, status);
    out.text(key.outcome, outcome);
    out.any(key.error, error);
    out.number(key.startTime, startTime);
    out.number(key.duration, duration);
  }

  #timings(timings: Timings): void {
    const out = this.#out;
    const key = this.#key;
    const { queue, dns, connect, tls, wait, download } = timings;
    if (queue === undefined || (dns ?? connect ?? tls) !== undefined) {
      out.any(key.timings, timings);
      return;
    }
    out.number(this.#fixed.timings, queue);
    out.number(key.wait, wait);
    out.number(key.download, download);
    out.piece(this.#fixed.close);
  }

  #details(attempt: Attempt): void {
    const out = this.#out;
    const key = this.#key;
    const fixed = this.#fixed;
    out.text(key.httpVersion, attempt.httpVersion);
    out.text(key.reason, attempt.reason);
    out.text(key.socketPath, attempt.socketPath);
    if (attempt.reused !== undefined) out.piece(attempt.reused ? fixed.reused : fixed.notReused);
    out.text(key.remoteAddress, attempt.remoteAddress);
    out.number(key.remotePort, attempt.remotePort);
    out.number(key.requestBodySize, attempt.requestBodySize);
    out.number(key.responseBodySize, attempt.responseBodySize);
    out.number(key.retryAfter, attempt.retryAfter);
    out.any(key.rateLimit, attempt.rateLimit);
    out.text(key.idempotencyKeyHash, attempt.idempotencyKeyHash);
    if (attempt.secretInClear) out.piece(fixed.secretInClear);
    out.any(key.requestHeaders, attempt.requestHeaders);
    out.any(key.responseHeaders, attempt.responseHeaders);
  }
}

function endsAlike(a: Attempt, b: RequestEvent): boolean {
  const isSameTime = a.startTime === b.startTime && a.duration === b.duration;
  return isSameTime && a.status === b.status && a.outcome === b.outcome && a.error === b.error;
}
