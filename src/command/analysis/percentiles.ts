import { DDSketch } from '@datadog/sketches-js';

const EXACT_UP_TO = 200;

/** Exact for a few values; beyond that within 1%, in bounded memory. */
export class Percentiles {
  #values: number[] = [];
  #sketch: DDSketch | undefined;

  add(value: number): void {
    if (this.#sketch) this.#sketch.accept(value);
    else if (this.#values.push(value) > EXACT_UP_TO) {
      this.#sketch = new DDSketch({ relativeAccuracy: 0.01 });
      for (const earlier of this.#values) this.#sketch.accept(earlier);
      this.#values = [];
    }
  }

  /** By nearest rank. */
  at(quantile: number): number {
    if (this.#sketch) return this.#sketch.getValueAtQuantile(quantile);
    return this.#values.sort((a, b) => a - b)[Math.ceil(quantile * this.#values.length) - 1] ?? 0;
  }
}
