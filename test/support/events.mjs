// Log events made by hand, for tests of the report.
import { Readable } from 'node:stream';

const START = Date.UTC(2026, 0, 1);

/** `at` is ms from START. Other fields go to the call and to its one attempt. */
export function logged(uri, { at = 0, attempt, attempts, ...fields } = {}) {
  const { origin, pathname, hostname } = new URL(uri, 'https://api.test');
  const shared = {
    ...{ method: 'GET', url: origin + pathname, uri: uri.startsWith('/') ? origin + uri : uri },
    ...{ status: 200, outcome: 'completed', startTime: START + at, duration: 10, ...fields },
  };
  return {
    ...{ event: 'request.http', version: 1, pid: 1, client: 'fetch', count: attempts?.length ?? 1 },
    ...{ service: hostname, route: pathname.replace(/\d+/g, ':id'), ...shared },
    attempts: attempts ?? [{ ...shared, timings: { wait: shared.duration }, reused: true, ...attempt }],
  };
}

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
export const toLog = (events) => events.map((event) => `${JSON.stringify(event)}\n`).join('');

/** The report of a log's text or bytes. Small chunks split characters and marks. */
export async function readLog(content, chunkSize = 7) {
  const { ReportBuilder } = await import('../../src/command/report.ts');
  const bytes = Buffer.from(content);
  const builder = new ReportBuilder({ calls: true, destinations: true });
  await builder.read(
    Readable.from(
      times(Math.ceil(bytes.length / chunkSize), (i) => bytes.subarray(i * chunkSize, (i + 1) * chunkSize)),
    ),
  );
  builder.build();
  return builder;
}

export const reportOn = async (events) => (await readLog(toLog(events), 65_536)).build();
