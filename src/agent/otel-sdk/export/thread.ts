// Hands batches to a worker thread, in which the official exporters send them. That thread goes on while this one
// waits, so it also works after `process.exit()`, a crash or a fatal signal, when no callback runs here any more.
// It never keeps the process alive, and neither the agent's hooks nor the app's mocks reach into it.
import type { MessagePort, Worker } from 'node:worker_threads';
import { NativePromise } from '../../../shared/builtins';
import { now } from '../../../shared/clock';
import { type Batch, type Destinations, type Failure, type Loss, NO_ANSWER } from './batch';
import { toFailure } from './exporters';

export interface ThreadData {
  readonly sdkFile: string;
  readonly destinations: Destinations;
  readonly port: MessagePort;
  /** Counts the thread's messages, so that a thread with no event loop left can wait for the next. */
  readonly messageCount: Int32Array;
}

export interface ExportRequest {
  readonly id: number;
  readonly batch: Batch;
  /** The process is ending, and has no time for a retry. */
  readonly isLast: boolean;
}

export type ExportReply = 'ready' | { readonly id: number; readonly failure: Failure | undefined };

/** entries/export-thread.ts as text, put in by the build. So it needs no file, and an app's bundle takes it along. */
declare const EXPORT_THREAD_SOURCE: string;

/** Leaves the rest of a second for ending the process. */
const PATIENCE_MS = 900;
/** On a busy machine the thread may be slow to start. The collector then still gets some time to answer. */
const START_PATIENCE_MS = 3000;
const LEAST_PATIENCE_MS = 600;
/** Node's flags that decide how a collector is found and trusted. The thread gets no other, and so no preload. */
const NETWORK_FLAGS = /--(?:use-(?:system-ca|env-proxy)|dns-result-order=\w+|tls-m(?:in|ax)-v1\.\d)/g;
const NOT_PERMITTED: Failure = { cause: 'it needs --allow-worker', mayHaveArrived: false };

export class ExportThread {
  readonly isPermitted = process.permission?.has('worker') !== false;
  // These are taken at start-up, before the app can change them.
  readonly #threads = { ...process.getBuiltinModule('node:worker_threads') };
  readonly #variables = { ...process.env };
  readonly #flags = `${process.env.NODE_OPTIONS} ${process.execArgv.join(' ')}`.match(NETWORK_FLAGS) ?? [];
  /** Under Yarn's Plug'n'Play, no package is found without this preload. */
  readonly #execArgv: string[];
  readonly #messageCount = new Int32Array(new SharedArrayBuffer(4));
  readonly #unanswered = new Map<number, { readonly spans: number; resolve(failure: Failure | undefined): void }>();
  #port: MessagePort | undefined;
  #lastId = 0;
  #readyAt: number | undefined;
  /** Set once the process is ending. */
  #losses: Loss[] | undefined;

  constructor(
    private readonly sdkFile: string,
    private readonly destinations: Destinations,
  ) {
    const { resolve } = process.getBuiltinModule('node:module').createRequire(sdkFile);
    this.#execArgv = process.versions.pnp ? ['--require', resolve('pnpapi')] : [];
  }

  send(batch: Batch): Promise<Failure | undefined> {
    return new NativePromise((resolve) => {
      const id = ++this.#lastId;
      this.#unanswered.set(id, { spans: batch.kind === 'TRACES' ? batch.items.length : 0, resolve });
      try {
        this.#port ??= this.#start();
        this.#port.postMessage({ id, batch, isLast: this.#losses !== undefined } satisfies ExportRequest);
      } catch (error) {
        this.#onReply({ id, failure: this.isPermitted ? toFailure(error) : NOT_PERMITTED });
      }
    });
  }

  /** Runs `sendTheRest`, and blocks until every batch is answered or the time is up. Gives what did not arrive. */
  finish(sendTheRest: () => void): Loss[] {
    const startedAt = now();
    const losses: Loss[] = [];
    this.#losses = losses;
    sendTheRest();
    while (this.#port && this.#unanswered.size > 0) {
      const count = Atomics.load(this.#messageCount, 0);
      const received = this.#threads.receiveMessageOnPort(this.#port);
      const deadline = this.#readyAt
        ? Math.max(startedAt + PATIENCE_MS, this.#readyAt + LEAST_PATIENCE_MS)
        : startedAt + START_PATIENCE_MS;
      if (received) this.#onReply(received.message);
      else if (Atomics.wait(this.#messageCount, 0, count, deadline - now()) === 'timed-out') this.#failAll(NO_ANSWER);
    }
    this.#losses = undefined;
    return losses;
  }

  #start(): MessagePort {
    const { port1, port2: port } = new this.#threads.MessageChannel();
    const data = { sdkFile: this.sdkFile, destinations: this.destinations, port, messageCount: this.#messageCount };
    const worker = this.#createWorker(data, this.#flags).on('error', (error) => {
      this.#port = this.#readyAt = undefined;
      this.#failAll(toFailure(error));
    });
    worker.unref();
    port1.on('message', (reply) => this.#onReply(reply)).unref();
    return port1;
  }

  #createWorker(workerData: ThreadData, flags: readonly string[]): Worker {
    try {
      return new this.#threads.Worker(EXPORT_THREAD_SOURCE, {
        eval: true,
        name: 'http-instrumentation export',
        execArgv: this.#execArgv,
        env: { ...this.#variables, NODE_OPTIONS: flags.join(' ') },
        // V8 lets a heap grow in larger steps the higher its limit is.
        resourceLimits: { maxYoungGenerationSizeMb: 12, maxOldGenerationSizeMb: 512 },
        workerData,
        transferList: [workerData.port],
        // Otherwise Node would pipe the thread's output into the app's streams.
        stdout: true,
        stderr: true,
      });
    } catch (error) {
      // Where a flag holds for the whole process, a thread refuses it.
      if (flags.length === 0) throw error;
      return this.#createWorker(workerData, []);
    }
  }

  #onReply(reply: ExportReply): void {
    if (reply === 'ready') {
      this.#readyAt = now();
      return;
    }
    const { spans, resolve } = this.#unanswered.get(reply.id) ?? {};
    this.#unanswered.delete(reply.id);
    if (spans && reply.failure) this.#losses?.push({ ...reply.failure, spans });
    resolve?.(reply.failure);
  }

  #failAll(failure: Failure): void {
    for (const id of this.#unanswered.keys()) this.#onReply({ id, failure });
  }
}
