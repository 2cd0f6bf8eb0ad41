import { listen } from './audience';
import type { RequestEvent } from './event';
import type { InFlight } from './in-flight';
import { currentScope, runInScope } from './scope';

// Taken now, because the tests that use this often fake their timers.
const { setTimeout, clearTimeout } = process.getBuiltinModule('node:timers');

export interface Captured<Result> {
  /** What the function returned or resolved to. */
  readonly result: Result;
  /** The calls made in it, in the order in which they started. */
  readonly events: RequestEvent[];
}

/** Collects the events of the calls made in one scope. */
export class Capture {
  readonly events: RequestEvent[] = [];
  readonly #open = new Set<InFlight>();
  #onIdle: (() => void) | undefined;
  #closed = false;

  enter(call: InFlight): void {
    if (!this.#closed) this.#open.add(call);
  }

  leave(call: InFlight, event: RequestEvent | undefined): void {
    if (!this.#open.delete(call)) return;
    if (event) this.events.push(event);
    if (this.#open.size === 0) this.#onIdle?.();
  }

  /** Waits for the calls in flight. Those that outlast the wait end as `unfinished`. */
  async drain(timeout: number): Promise<void> {
    if (this.#open.size === 0) return;
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, timeout);
      this.#onIdle = () => {
        clearTimeout(timer);
        resolve();
      };
    });
    for (const call of [...this.#open]) call.abandon();
  }

  close(): void {
    this.#closed = true;
    this.#open.clear();
  }
}

export async function capture<Result>(fn: () => Result, timeout: number): Promise<Captured<Awaited<Result>>> {
  const collector = new Capture();
  const stopListening = listen();
  try {
    const captures = [...(currentScope().captures ?? []), collector];
    const result = await runInScope({ captures }, async () => await fn());
    await collector.drain(timeout);
    return { result, events: collector.events.sort((a, b) => a.startTime - b.startTime) };
  } finally {
    collector.close();
    stopListening();
  }
}
