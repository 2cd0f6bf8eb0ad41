// The export as a process ends. It is synchronous, because no callback runs after `process.exit()`, a crash or
// a fatal signal. The SDK's own exporters encode what is left, and a child process sends it.
import { now } from '../../../shared/clock';
import { prepareCourier } from './courier';
import type { NodeSdk } from './internals';
import type { Parcel } from './parcel';
import { findSources, observeInstruments, type Source } from './sources';

/** Leaves the rest of a second for killing the courier and ending the process. */
const PATIENCE_MS = 900;
/** An app may find new work after it has run out, and the instruments' values are then old. */
const OBSERVATION_HOLDS_MS = 1000;

export interface Loss {
  readonly spans: number;
  readonly cause: string;
}

/** One batch. It has no parcel if it could not be encoded. */
interface Shipment {
  readonly source: Source;
  readonly spans: number;
  readonly parcel: Parcel | undefined;
}

export class LastExport {
  readonly #sources: readonly Source[];
  readonly #courier = prepareCourier();
  #observedAt = Number.NEGATIVE_INFINITY;
  #hasRun = false;

  /** Call it right after the SDK has started. */
  constructor(private readonly sdk: NodeSdk) {
    this.#sources = findSources(sdk);
    // Attributes such as `host.id` come by promise, and the SDK takes them in only when it is asked to.
    sdk._resource?.waitForAsyncAttributes?.().catch(() => {});
  }

  /** False where no child process can start, and for an SDK whose private members are not as we know them. */
  get isPossible(): boolean {
    if (!this.#courier) return false;
    const spans = this.#sources.filter(({ kind }) => kind === 'TRACES');
    return spans.length > 0 ? spans.every(({ outlet }) => outlet) : this.#sources.some(({ outlet }) => outlet);
  }

  /** Reads the observable instruments, for an export that may follow at once. */
  async observe(): Promise<void> {
    await observeInstruments(this.sdk);
    this.#observedAt = now();
  }

  /** Keeps the SDK's periodic exports from holding a process that has been told to stop. */
  letProcessEnd(): void {
    for (const { outlet } of this.#sources) outlet?.letProcessEnd();
  }

  /** Does its work once, and never throws. Gives the spans that did not reach a collector, if any. */
  run(): Loss | undefined {
    if (this.#hasRun) return undefined;
    this.#hasRun = true;
    const deadline = now() + PATIENCE_MS;
    const shipments = this.#sources.flatMap((source) => this.#pack(source));
    const packed = shipments.flatMap(({ parcel }) => parcel ?? []);
    const failures = (packed.length > 0 && attempt(() => this.#courier?.(packed, deadline - now()))) || undefined;

    // With two exporters a span is in two shipments, so each is counted apart.
    const losses = new Map<Source, Loss>();
    for (const { source, spans, parcel } of shipments) {
      let cause: string | undefined = 'this version of the SDK is not known';
      if (parcel) cause = failures ? failures[packed.indexOf(parcel)] : 'no child process can be started';
      if (cause && spans > 0) losses.set(source, { spans: spans + (losses.get(source)?.spans ?? 0), cause });
    }
    return [...losses.values()].sort((a, b) => b.spans - a.spans)[0];
  }

  #pack(source: Source): Shipment[] {
    const hasObserved = now() - this.#observedAt < OBSERVATION_HOLDS_MS;
    return (attempt(() => source.take(hasObserved)) ?? []).map((batch) => ({
      source,
      spans: source.kind === 'TRACES' && 'length' in batch ? batch.length : 0,
      parcel: attempt(() => source.outlet?.pack(batch)),
    }));
  }
}

/** A throw here would change the app's exit code. */
function attempt<Result>(fn: () => Result): Result | undefined {
  try {
    return fn();
  } catch {
    return undefined;
  }
}
