// A timer keeps the async context in which it was set. Without an expiry, a cron job that one request has set up would
// stay in that request's trace for as long as the process runs.
import type { Context } from '@opentelemetry/api';
import { SPAN_KEY } from '../../../contract/parent-watcher';
import { now } from '../../../shared/clock';

const BAGGAGE = Symbol.for('OpenTelemetry Baggage Key');

export const TRACE_KEYS: readonly symbol[] = [SPAN_KEY, BAGGAGE];

/** What the contexts of one parent share. */
export interface Expiry {
  /** On the agent's clock. It is set when the parent ends. */
  at: number | undefined;
  /** The values that expire. The app's own values and those of other tools stay. */
  readonly keys: readonly symbol[];
  /** Where those keys are read afterwards. With none, they have no value. */
  readonly afterwards: Context | undefined;
  readonly isJob: boolean;
}

/** A parent's context, or one that has been derived from it. */
export class ExpiringContext implements Context {
  constructor(
    private readonly inner: Context,
    readonly expiry: Expiry,
  ) {}

  /** A plain context with the values that this one has now. */
  static settle(context: Context): Context {
    return context instanceof ExpiringContext ? (context.#expired() ?? context.inner) : context;
  }

  getValue(key: symbol): unknown {
    const { expiry } = this;
    return this.#hasExpired() && expiry.keys.includes(key)
      ? expiry.afterwards?.getValue(key)
      : this.inner.getValue(key);
  }

  setValue(key: symbol, value: unknown): Context {
    return this.#expired()?.setValue(key, value) ?? new ExpiringContext(this.inner.setValue(key, value), this.expiry);
  }

  deleteValue(key: symbol): Context {
    return this.#expired()?.deleteValue(key) ?? new ExpiringContext(this.inner.deleteValue(key), this.expiry);
  }

  /** Work that has a span of its own keeps its context for as long as that span is open. */
  #hasExpired(): boolean {
    const { at } = this.expiry;
    return at !== undefined && now() >= at && (this.inner.getValue(SPAN_KEY) as { ended?: boolean })?.ended !== false;
  }

  #expired(): Context | undefined {
    if (!this.#hasExpired()) return undefined;
    return this.expiry.keys.reduce((context, key) => context.setValue(key, this.getValue(key)), this.inner);
  }
}
