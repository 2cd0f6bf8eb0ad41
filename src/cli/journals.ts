import { closeSync, createReadStream, openSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type JournalEnd, type JournalStart, MARKS } from '../preload/journal';
import { readLines } from '../report/lines';
import { jsonFormat } from '../subscribers/log/formats';
import { OpenCall } from './open-call';

const LINE = /^(.)(\d+) (.*)$/s;

/** Merges the journals in a folder into one JSON log. A call that was never closed becomes `unfinished`. */
export async function mergeJournals(folder: string, log: string, endTime: number): Promise<void> {
  const journals = readdirSync(folder).sort();
  const fd = openSync(log, 'w');
  try {
    for (const name of journals) {
      const open = await readJournal(join(folder, name), (line) => writeFileSync(fd, `${line}\n`));
      for (const call of open) writeFileSync(fd, jsonFormat(call.pid).event(call.toEvent(endTime)));
    }
  } finally {
    closeSync(fd);
  }
}

/** Returns the calls that are open at the journal's end. */
async function readJournal(file: string, onEvent: (line: string) => void): Promise<Iterable<OpenCall>> {
  const open = new Map<string, OpenCall>();
  await readLines(createReadStream(file), (line) => {
    const [, mark, id = '', json = ''] = LINE.exec(line) ?? [];
    const entry = parse(json);
    if (mark === MARKS.closed && (entry || json === '')) {
      open.delete(id);
      if (entry) onEvent(json);
    } else if (mark === MARKS.started && entry) {
      const call = open.get(id) ?? new OpenCall(entry);
      open.set(id, call);
      call.start(entry);
    } else if (mark === MARKS.ended && entry) open.get(id)?.end(entry);
  });
  return open.values();
}

/** `undefined` for the line that the process was still writing. */
function parse(json: string): (JournalStart & JournalEnd) | undefined {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}
