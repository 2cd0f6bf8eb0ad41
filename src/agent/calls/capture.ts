import type { RequestEvent } from '../../contract/event';
import { clearTimeout, NativePromise, setTimeout } from '../../shared/builtins';
import { listen } from '../delivery/audience';
import { type CapturedCall, currentScope, runInScope, type ScopeCapture } from '../scope/scope';

export interface Captured<Result> {
  /** What the function returned or resolved to. */
  readonly result: Result;
  /** The calls made in it, in the order in which they started. */
  readonly events: RequestEvent[];
}

/** Collects the events of the calls made in one scope. */
class Capture implements ScopeCapture {
  readonly events: RequestEvent[] = [];
  readonly #open = new Set<CapturedCall>();
  #onIdle: (() => void) | undefined;
  #closed = false;

  enter(call: CapturedCall): void {
    if (!this.#closed) this.#open.add(call);
  }

  leave(call: CapturedCall, event: RequestEvent | undefined): void {
    if (!this.#open.delete(call)) return;
    if (event) this.events.push(event);
    if (this.#open.size === 0) this.#onIdle?.();
  }

  /** Waits for the calls in flight. Those that outlast the wait end as `unfinished`. */
  async drain(timeout: number): Promise<void> {
    if (this.#open.size === 0) return;
    await new NativePromise<void>((resolve) => {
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
