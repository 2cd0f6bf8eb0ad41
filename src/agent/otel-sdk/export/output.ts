// Where this thread's sanitized spans, log records and metrics go.
import type { Attributes } from '@opentelemetry/api';
import { clearTimeout, NativePromise, setTimeout } from '../../../shared/builtins';
import { tellOperator } from '../../runtime/stderr';
import { isWorkerThread } from '../../runtime/sudden-end';
import type { Packages } from '../packages';
import type { Batch, Item, Kind } from './batch';
import { openExporters, type Send } from './exporters';
import type { Destinations } from './messages';
import { numberFromEnv, Queue } from './queue';
import { ExportThread, type Loss } from './thread';

/** How long a dead collector may hold up the app. An export in the thread holds up nothing, and takes longer. */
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
  const patience = patienceFromEnv();
  return (promise) =>
    new NativePromise((resolve) => {
      const timer = setTimeout(resolve, patience);
      void promise.then(() => resolve(clearTimeout(timer)));
    });
}

function patienceFromEnv(): number {
  return numberFromEnv('OTEL_EXPORTER_OTLP_TIMEOUT') || DEFAULT_PATIENCE_MS;
}

/** Exports by itself: through the export thread, or from this thread where Node permits no other. */
export class ExportingOutput implements Output {
  readonly #thread: ExportThread | undefined;
  readonly #send: Send;
  readonly #queues: Record<'TRACES' | 'LOGS', Queue>;
  readonly #underWay = new Set<Promise<void>>();
  readonly #wait = boundedWait();
  #hasStarted = false;

  constructor(private readonly options: OutputOptions) {
    const { packages, destinations, resource } = options;
    const thread =
      process.permission?.has('worker') === false ? undefined : new ExportThread(packages.sdkFile, destinations);
    this.#thread = thread;
    this.#send = thread ? (batch) => thread.send(batch) : sendFromThisThread(options);
    this.#queues = {
      TRACES: new Queue('OTEL_BSP', (items) => this.send({ kind: 'TRACES', resource: resource(), items })),
      LOGS: new Queue('OTEL_BLRP', (items) => this.send({ kind: 'LOGS', resource: resource(), items })),
    };
  }

  get worksAtExit(): boolean {
    return this.#thread !== undefined;
  }

  add(kind: 'TRACES' | 'LOGS', item: Item): void {
    // A process that never has a span is spared the thread. In any other it is ready before the first batch.
    if (!this.#hasStarted) this.#start();
    this.#queues[kind].add(item);
  }

  send(batch: Batch): Promise<void> {
    const { packages, detached } = this.options;
    const sending = detached(() => this.#send(batch))
      .catch(() => ({ cause: 'it holds a value that cannot be copied' }))
      .then((failure) => {
        this.#underWay.delete(sending);
        if (failure)
          packages.get('api').diag.error(`An export of ${batch.kind.toLowerCase()} failed: ${failure.cause}`);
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
    if (this.#thread)
      return this.#thread.finish(() => {
        addTheRest();
        this.#sendAll();
      });
    const spans = this.#queues.TRACES.length;
    return spans === 0 ? [] : [{ spans, cause: 'it needs --allow-worker', mayHaveArrived: false }];
  }

  #start(): void {
    this.#hasStarted = true;
    this.options.detached(() => this.#thread?.start());
    // The loss itself cannot be told, because no code runs in the worker by then.
    if (isWorkerThread())
      tellOperator(
        'http-instrumentation: a worker thread has OTEL_* variables of its own, so its last spans are lost if it is ' +
          'terminated or outlived by the process. Await flush() in it first.',
      );
  }

  #sendAll(): void {
    for (const queue of Object.values(this.#queues)) queue.sendAll();
  }
}

function sendFromThisThread({ packages, destinations }: OutputOptions): Send {
  const open = (kind: Kind): Send =>
    openExporters(packages, kind, destinations[kind], { timeoutMillis: patienceFromEnv() });
  const senders = { TRACES: open('TRACES'), METRICS: open('METRICS'), LOGS: open('LOGS') };
  const { context, ROOT_CONTEXT } = packages.get('api');
  const untraced = packages.get('core').suppressTracing(ROOT_CONTEXT);
  return (batch) => context.with(untraced, () => senders[batch.kind](batch));
}
