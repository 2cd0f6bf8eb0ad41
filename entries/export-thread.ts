// The thread in which the official exporters run. The build turns this file into text for `new Worker()`.
import type { Batch, Kind } from '../src/agent/otel-sdk/export/batch';
import { isNameServerSilent } from '../src/agent/otel-sdk/export/dns';
import { openExporters, type Send, toFailure } from '../src/agent/otel-sdk/export/exporters';
import type { ExportReply, ExportRequest, ThreadData } from '../src/agent/otel-sdk/export/messages';
import { Packages } from '../src/agent/otel-sdk/packages';

/** An exporter pauses for at least 800 ms before a retry. With less time than that, it reports a failure at once. */
const LAST_OPTIONS = { timeoutMillis: 790 };
const NO_DNS = { cause: 'no answer from the name server', mayHaveArrived: false };

const { sdkFile, destinations, port, messageCount }: ThreadData =
  process.getBuiltinModule('node:worker_threads').workerData;
const packages = new Packages(sdkFile);
const opened = new Map<string, Send>();

function exportersFor(kind: Kind, isLast: boolean): Send {
  const key = `${kind} ${isLast}`;
  const send = opened.get(key) ?? openExporters(packages, kind, destinations[kind], isLast ? LAST_OPTIONS : undefined);
  opened.set(key, send);
  return send;
}

function reply(message: ExportReply): void {
  port.postMessage(message);
  Atomics.add(messageCount, 0, 1);
  Atomics.notify(messageCount, 0);
}

port.on('message', async ({ id, batch: data, isLast }: ExportRequest) => {
  try {
    const batch: Batch = typeof data === 'string' ? JSON.parse(data) : data;
    const isHopeless = isLast && (await isNameServerSilent(LAST_OPTIONS.timeoutMillis));
    reply({ id, failure: isHopeless ? NO_DNS : await exportersFor(batch.kind, isLast)(batch) });
  } catch (error) {
    reply({ id, failure: toFailure(error) });
  }
});

try {
  // Loaded now, so that the exit need not wait for them, and a deploy cannot remove their files first.
  for (const kind of ['TRACES', 'METRICS'] as const) exportersFor(kind, false);
} catch {
  // Each export then fails with the same error.
}
reply('ready');
