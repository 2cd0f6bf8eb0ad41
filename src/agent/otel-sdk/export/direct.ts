// Exports from the app's thread while it runs, which spares it the memory and CPU of a second one.
//
// An exporter that waits for an answer, or for its next retry, would keep the process alive. So each is given too
// little time to retry, and the waiting is done here, with timers and a socket that hold nothing.
import type { ClientRequest, IncomingMessage } from 'node:http';
import { clearTimeout, NativeDate, NativePromise, setTimeout } from '../../../shared/builtins';
import { now } from '../../../shared/clock';
import type { Packages } from '../packages';
import { type Batch, type Destinations, type Failure, type Kind, type Loss, NO_ANSWER } from './batch';
import { isOtlpOverHttp, NO_RETRY, openExporters, type Send } from './exporters';
import { numberFromEnv } from './queue';

// The pauses, the time limit and the statuses are the SDK's.
const PAUSES_MS = [1000, 1500, 2250, 3375, 5000];
const DEFAULT_TIMEOUT_MS = 10_000;
const RETRIED_STATUSES = [429, 502, 503, 504];
/** A connection that is being made keeps the process alive, whatever is done to its socket. */
const CONNECT_TIMEOUT_MS = 3000;
/** A collector that has been working is not doubted for a younger batch. */
const USUAL_ANSWER_MS = 1000;
const EXPORT = Symbol('http-instrumentation.export');

interface Export {
  readonly batch: Batch;
  readonly startedAt: number;
  readonly deadline: number;
  /** The request that is under way. There is none in a pause. */
  request?: ClientRequest | undefined;
  response?: IncomingMessage | undefined;
}

export class DirectExporter {
  readonly #kinds = new Map<Kind, { readonly send: Send; readonly timeout: number; readonly isHttp: boolean }>();
  readonly #underWay = new Set<Export>();
  readonly #requestFunctions = requestFunctions();
  #isCollectorWorking = false;

  constructor(
    private readonly packages: Packages,
    destinations: Destinations,
    hasThread: boolean,
  ) {
    for (const [kind, names] of Object.entries(destinations) as [Kind, string[]][]) {
      const isHttp = isOtlpOverHttp(kind, names);
      if (hasThread && !isHttp) continue;
      const timeout =
        numberFromEnv(`OTEL_EXPORTER_OTLP_${kind}_TIMEOUT`) || numberFromEnv('OTEL_EXPORTER_OTLP_TIMEOUT');
      try {
        const send = openExporters(packages, kind, names, isHttp ? NO_RETRY : undefined);
        this.#kinds.set(kind, { send, timeout: timeout || DEFAULT_TIMEOUT_MS, isHttp });
      } catch {
        // The export thread then fails in the same way, and the loss is told.
      }
    }
    const { context } = packages.get('api');
    process.getBuiltinModule('node:diagnostics_channel').subscribe('http.client.request.start', (message) => {
      const current = context.active().getValue(EXPORT) as Export | undefined;
      if (current) watch(current, (message as { request: ClientRequest }).request);
    });
  }

  /** False where `watch` would not get the request, or where a mock or another agent would see it. */
  suits(kind: Kind): boolean {
    const { context, ROOT_CONTEXT } = this.packages.get('api');
    // SDK 0.200 registers no context manager unless it exports spans.
    const hasContext = context.with(ROOT_CONTEXT.setValue(EXPORT, true), () => context.active().getValue(EXPORT));
    const isWrapped = requestFunctions().some((fn, index) => fn !== this.#requestFunctions[index]);
    return this.#kinds.has(kind) && hasContext === true && !isWrapped;
  }

  async send(batch: Batch): Promise<Failure | undefined> {
    const exporter = this.#kinds.get(batch.kind);
    if (!exporter) return { cause: 'its exporter cannot be loaded', mayHaveArrived: false };
    const current: Export = { batch, startedAt: now(), deadline: now() + exporter.timeout };
    const { context, ROOT_CONTEXT } = this.packages.get('api');
    const untraced = this.packages.get('core').suppressTracing(ROOT_CONTEXT).setValue(EXPORT, current);
    this.#underWay.add(current);
    let failure: Failure | undefined;
    for (let tries = 0; this.#underWay.has(current); tries++) {
      failure = await context.with(untraced, exporter.send, undefined, batch);
      this.#isCollectorWorking = !failure;
      const pause = failure && exporter.isHttp ? pauseAfter(current.response, tries) : undefined;
      current.request = current.response = undefined;
      if (pause === undefined || now() + pause > current.deadline) break;
      await new NativePromise((resolve) => setTimeout(resolve, pause).unref());
    }
    this.#underWay.delete(current);
    return failure;
  }

  /** For a process that is ending. Gives the batches that no collector has, and the spans that one may lack. */
  giveUp(): { unsent: Batch[]; inDoubt: Loss[] } {
    const unsent: Batch[] = [];
    const inDoubt: Loss[] = [];
    for (const { batch, request, startedAt } of this.#underWay) {
      const isTrusted = this.#isCollectorWorking && now() - startedAt < USUAL_ANSWER_MS;
      if (!request?.writableFinished) unsent.push(batch);
      else if (batch.kind === 'TRACES' && !isTrusted) inDoubt.push({ ...NO_ANSWER, spans: batch.items.length });
    }
    this.#underWay.clear();
    return { unsent, inDoubt };
  }
}

function requestFunctions(): unknown[] {
  return [process.getBuiltinModule('node:http').request, process.getBuiltinModule('node:https').request];
}

/** Replaces the exporter's short time limit with the real one, and lets the process end meanwhile. */
function watch(current: Export, request: ClientRequest): void {
  current.request = request;
  const timeOut = (): unknown => request.destroy(new Error('The export timed out'));
  const timers = [
    setTimeout(timeOut, Math.max(1, current.deadline - now())).unref(),
    setTimeout(() => request.socket?.connecting && timeOut(), CONNECT_TIMEOUT_MS).unref(),
  ];
  request.setTimeout(0).socket?.unref();
  request.once('close', () => timers.forEach(clearTimeout));
  request.once('response', (response) => {
    current.response = response;
  });
}

/** Gives nothing if the export is not to be tried again. */
function pauseAfter(response: IncomingMessage | undefined, tries: number): number | undefined {
  const usual = PAUSES_MS[tries];
  if (usual === undefined || (response && !RETRIED_STATUSES.includes(response.statusCode ?? 0))) return undefined;
  const retryAfter = response?.headers['retry-after'] ?? '';
  const asked = /^\d+$/.test(retryAfter) ? Number(retryAfter) * 1000 : NativeDate.parse(retryAfter) - NativeDate.now();
  // The spread keeps the processes of a service from all coming back at once.
  return asked > 0 ? asked : usual * (0.8 + 0.4 * Math.random());
}
