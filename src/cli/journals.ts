import { closeSync, openSync, readdirSync, readSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import { EVENT_NAME } from '../contract/event';
import { type JournalEnd, type JournalStart, MARKS } from '../preload/journal';
import { jsonFormat } from '../subscribers/log/formats';
import { OpenCall } from './open-call';

const LINE = /^(.)(\S*) (.*)$/s;
const CHUNK = Buffer.allocUnsafeSlow(256 * 1024);

/** How far one journal has been read. */
interface Place {
  segment: number;
  offset: number;
  partial: string;
  readonly decoder: StringDecoder;
}

/** Turns the journals in a folder into the lines of one JSON log, while they are being written. */
export class Journals {
  readonly #open = new Map<string, OpenCall>();
  readonly #places = new Map<string, Place>();

  constructor(
    private readonly folder: string,
    private readonly onLine: (line: string) => void,
  ) {}

  /** Whether the agent has loaded in any process. */
  get hasAny(): boolean {
    return this.#places.size > 0;
  }

  /** Reads what is new, and removes the files that are finished. */
  read(): void {
    const files = new Set(readdirSync(this.folder).sort());
    for (const name of new Set([...files].map((file) => file.slice(0, file.lastIndexOf('.'))))) {
      const place = this.#places.get(name) ?? { segment: 0, offset: 0, partial: '', decoder: new StringDecoder() };
      this.#places.set(name, place);
      for (; files.has(`${name}.${place.segment}`); place.segment++, place.offset = 0) {
        const file = join(this.folder, `${name}.${place.segment}`);
        this.#readFile(file, place);
        if (!files.has(`${name}.${place.segment + 1}`)) break;
        rmSync(file);
      }
    }
  }

  /** Reads the rest. A call that was never closed becomes `unfinished`. */
  finish(endTime: number): void {
    this.read();
    for (const call of this.#open.values())
      this.onLine(jsonFormat(call.pid)({ event: EVENT_NAME, fields: call.toEvent(endTime) }).trimEnd());
    this.#open.clear();
  }

  #readFile(file: string, place: Place): void {
    const fd = openSync(file, 'r');
    try {
      for (let length = CHUNK.length; length === CHUNK.length; place.offset += length) {
        length = readSync(fd, CHUNK, 0, CHUNK.length, place.offset);
        const lines = (place.partial + place.decoder.write(CHUNK.subarray(0, length))).split('\n');
        place.partial = lines.pop() ?? '';
        for (const line of lines) this.#take(line);
      }
    } finally {
      closeSync(fd);
    }
  }

  #take(line: string): void {
    const [, mark, id = '', json = ''] = LINE.exec(line) ?? [];
    if (mark === MARKS.closed) {
      this.#open.delete(id);
      if (json !== '') this.onLine(json);
      return;
    }
    const entry = parse(json);
    if (mark === MARKS.started && entry) {
      const call = this.#open.get(id) ?? new OpenCall(entry);
      this.#open.set(id, call);
      call.start(entry);
    } else if (mark === MARKS.ended && entry) this.#open.get(id)?.end(entry);
  }
}

/** `undefined` for a line that a full disk has torn. */
function parse(json: string): (JournalStart & JournalEnd) | undefined {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}
