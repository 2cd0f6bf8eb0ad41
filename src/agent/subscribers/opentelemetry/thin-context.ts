import type { Context } from '@opentelemetry/api';

/**
 * A context that lies over another, for a propagator to read once. OpenTelemetry's own context copies all of its values
 * and makes three closures each time that one value is set.
 */
export class ThinContext implements Context {
  constructor(
    private readonly beneath: Context,
    private readonly key?: symbol,
    private readonly value?: unknown,
  ) {}

  getValue(key: symbol): unknown {
    return key === this.key ? this.value : this.beneath.getValue(key);
  }

  setValue(key: symbol, value: unknown): Context {
    return new ThinContext(this, key, value);
  }

  deleteValue(key: symbol): Context {
    return new ThinContext(this, key, undefined);
  }
}
