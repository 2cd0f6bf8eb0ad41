import { closeSync, createReadStream, openSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { round } from '../core/clock';
import { CLOSED, type JournalStart, OPENED } from '../preload/journal';
import { readLines } from '../report/lines';
import { jsonFormat, type Line } from '../subscribers/log/formats';

/** Merges the journals in a folder into one JSON log. An attempt that never ended becomes an `unfinished` call. */
export async function mergeJournals(folder: string, log: string, endTime: number): Promise<void> {
  const journals = readdirSync(folder).sort();
  const fd = openSync(log, 'w');
  try {
    for (const name of journals) {
      const open = new Map<string, string>();
      await readLines(createReadStream(join(folder, name)), (line) => {
        if (line.startsWith(CLOSED)) open.delete(line.slice(1));
        else if (line.startsWith(OPENED)) open.set(line.slice(1, line.indexOf(' ')), line.slice(line.indexOf(' ')));
        else if (line !== '') writeFileSync(fd, `${line}\n`);
      });
      for (const start of open.values()) writeFileSync(fd, toUnfinished(start, endTime));
    }
  } finally {
    closeSync(fd);
  }
}

function toUnfinished(json: string, endTime: number): Line {
  let start: JournalStart;
  try {
    start = JSON.parse(json);
  } catch {
    // The process was still writing the line.
    return '';
  }
  const { pid, client, method, url, uri, service, route, startTime, caller } = start;
  const common = {
    method,
    url,
    uri,
    outcome: 'unfinished',
    startTime,
    duration: round(Math.max(0, endTime - startTime)),
  } as const;
  const attempts = [{ ...common, timings: {} }];
  return jsonFormat(pid).event({ client, count: 1, ...common, service, route, ...(caller && { caller }), attempts });
}
