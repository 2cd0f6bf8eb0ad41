// Log events made by hand, for tests of the report.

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

/** A log of this text or these bytes, which counts how often it is read. */
export function logOf(content, chunkSize = 65_536) {
  const bytes = Buffer.from(content);
  const log = {
    name: 'the log',
    reads: 0,
    async *bytes() {
      log.reads++;
      for (let at = 0; at < bytes.length; at += chunkSize) yield bytes.subarray(at, at + chunkSize);
    },
  };
  return log;
}

export async function analyse(logs, wanted = { calls: true, destinations: true }) {
  const { Analysis } = await import('../../src/command/analysis.ts');
  const { Logs } = await import('../../src/command/read/logs.ts');
  const { consumer, gaps, events } = await new Logs(logs).read(() => new Analysis(wanted));
  return { ...consumer.finish(gaps), events };
}

/** The analysis of a log's text or bytes. Small chunks split characters and marks. */
export const readLog = (content, chunkSize = 7) => analyse([logOf(content, chunkSize)]);

export const reportOn = async (events) => (await readLog(toLog(events), 65_536)).report;
