// The thread in which the official exporters run. The build turns this file into text for `new Worker()`.
import { isNameServerSilent } from '../src/agent/otel-sdk/export/dns';
import { NO_RETRY, openExporters, type Send, toFailure } from '../src/agent/otel-sdk/export/exporters';
import type { ExportReply, ExportRequest, ThreadData } from '../src/agent/otel-sdk/export/thread';
import { Packages } from '../src/agent/otel-sdk/packages';

const NO_DNS = { cause: 'no answer from the name server', mayHaveArrived: false };

const { sdkFile, destinations, port, messageCount }: ThreadData =
  process.getBuiltinModule('node:worker_threads').workerData;
const packages = new Packages(sdkFile);
const opened: NodeJS.Dict<Send> = {};

function reply(message: ExportReply): void {
  port.postMessage(message);
  Atomics.add(messageCount, 0, 1);
  Atomics.notify(messageCount, 0);
}

port.on('message', async ({ id, batch, isLast }: ExportRequest) => {
  try {
    const key = `${batch.kind} ${isLast}`;
    opened[key] ??= openExporters(packages, batch.kind, destinations[batch.kind], isLast ? NO_RETRY : undefined);
    // Loading an exporter is slow, and the collector's time starts after it.
    reply('ready');
    const isHopeless = isLast && (await isNameServerSilent(NO_RETRY.timeoutMillis));
    reply({ id, failure: isHopeless ? NO_DNS : await opened[key](batch) });
  } catch (error) {
    reply({ id, failure: toFailure(error) });
  }
});
