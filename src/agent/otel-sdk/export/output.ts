// Where this thread's sanitized spans, log records and metrics go.
import type { Attributes } from '@opentelemetry/api';
import { clearTimeout, NativePromise, setTimeout } from '../../../shared/builtins';
import { tellOperator } from '../../runtime/stderr';
import { isWorkerThread } from '../../runtime/sudden-end';
import type { Packages } from '../packages';
import type { Batch, Destinations, Item, Kind, Loss } from './batch';
import { DirectExporter } from './direct';
import { numberFromEnv, Queue } from './queue';
import { ExportThread } from './thread';

/** How long a dead collector may hold up the app. A periodic export holds up nothing, and takes longer. */
const DEFAULT_PATIENCE_MS = 3000;

export interface Output {
  /** False where nothing can be exported once the process is ending. */
  readonly worksAtExit: boolean;
  /** Takes a span or a log record. */
  add(kind: 'TRACES' | 'LOGS', item: Item): void;
  send(batch: Batch): void;
  /** Resolves when all that it was given, or all of one kind, is out, or the time for that is up. */
  flush(kind?: Kind): Promise<void>;
  /** Does the same before it returns, for a process that is ending. `addTheRest` runs first. */
  finish(addTheRest: () => void): Loss[];
}

export interface OutputOptions {
  readonly packages: Packages;
  readonly destinations: Destinations;
  readonly resource: () => Attributes;
  /** Runs a function outside the app's async context, so that its requests are not taken for the app's. */
  readonly detached: <Result>(fn: () => Result) => Result;
}

/** Gives the function that waits for a promise, for a bounded time, and keeps the process alive meanwhile. */
export function boundedWait(): (promise: Promise<unknown>) => Promise<void> {
  const patience = numberFromEnv('OTEL_EXPORTER_OTLP_TIMEOUT') || DEFAULT_PATIENCE_MS;
  return (promise) =>
    new NativePromise((resolve) => {
      const timer = setTimeout(resolve, patience);
      void promise.then(() => resolve(clearTimeout(timer)));
    });
}

/**
 * Exports by itself. The export thread starts when the process ends, or for a batch that cannot go from this thread:
 * nothing shows how far an export by gRPC or to Zipkin has come, so at exit it would be lost or sent twice.
 */
export class ExportingOutput implements Output {
  readonly worksAtExit: boolean;
  readonly #thread: ExportThread;
  readonly #direct: DirectExporter;
  readonly #queues: Record<'TRACES' | 'LOGS', Queue>;
  readonly #underWay = new Set<Promise<void>>();
  readonly #wait = boundedWait();
  #mustWarn = isWorkerThread();
  #isEnding = false;

  constructor(private readonly options: OutputOptions) {
    const { packages, destinations, resource } = options;
    this.#thread = new ExportThread(packages.sdkFile, destinations);
    this.worksAtExit = this.#thread.isPermitted;
    this.#direct = new DirectExporter(packages, destinations, this.worksAtExit);
    this.#queues = {
      TRACES: new Queue('OTEL_BSP', (items) => this.send({ kind: 'TRACES', resource: resource(), items })),
      LOGS: new Queue('OTEL_BLRP', (items) => this.send({ kind: 'LOGS', resource: resource(), items })),
    };
  }

  add(kind: 'TRACES' | 'LOGS', item: Item): void {
    // The loss itself cannot be told, because no code runs in the worker by then.
    if (this.#mustWarn)
      tellOperator(
        'http-instrumentation: a worker thread has OTEL_* variables of its own, so its last spans are lost if it is ' +
          'terminated or outlived by the process. Await flush() in it first.',
      );
    this.#mustWarn = false;
    this.#queues[kind].add(item);
  }

  send(batch: Batch): Promise<void> {
    const { packages, detached } = this.options;
    const { diag } = packages.get('api');
    const needsThread = this.#isEnding || (this.worksAtExit && !this.#direct.suits(batch.kind));
    const sending = detached(() => (needsThread ? this.#thread : this.#direct).send(batch)).then((failure) => {
      this.#underWay.delete(sending);
      if (failure) diag.error(`An export of ${batch.kind.toLowerCase()} failed: ${failure.cause}`);
    });
    this.#underWay.add(sending);
    return sending;
  }

  flush(kind?: Kind): Promise<void> {
    if (kind === undefined) this.#sendAll();
    else if (kind !== 'METRICS') this.#queues[kind].sendAll();
    return this.#wait(NativePromise.all(this.#underWay));
  }

  finish(addTheRest: () => void): Loss[] {
    const { unsent, inDoubt } = this.#direct.giveUp();
    this.#isEnding = true;
    const losses = this.#thread.finish(() => {
      for (const batch of unsent) this.send(batch);
      addTheRest();
      this.#sendAll();
    });
    return [...inDoubt, ...losses];
  }

  #sendAll(): void {
    for (const queue of Object.values(this.#queues)) queue.sendAll();
  }
}
