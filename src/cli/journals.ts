import { closeSync, openSync, readdirSync, readSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import { EVENT_NAME, type PendingCall } from '../contract/event';
import { type JournalEnd, type JournalStart, MARKS, pidSpace } from '../preload/journal';
import { jsonFormat } from '../subscribers/log/formats';
import { OpenCall } from './open-call';

const LINE = /^(.)(\S*) (.*)$/s;
const CHUNK = Buffer.allocUnsafeSlow(256 * 1024);

/** How far one journal has been read, and what it has left open. */
interface Place {
  segment: number;
  offset: number;
  partial: string;
  readonly decoder: StringDecoder;
  readonly open: Map<string, OpenCall>;
  inFlight: readonly PendingCall[];
}

/** Turns the journals in a folder into the lines of one JSON log, while they are being written. */
export class Journals {
  /** Whether the agent has loaded in any process. */
  hasAny = false;
  readonly #places = new Map<string, Place>();

  constructor(
    private readonly folder: string,
    private readonly onLine: (line: string) => void,
  ) {}

  /** With `--live`: the calls in flight, as each process last told. */
  inFlight(): PendingCall[] {
    return [...this.#places.values()].flatMap(({ inFlight, open }) =>
      inFlight.filter(({ id = '', count }) => count === 0 || open.has(id)),
    );
  }

  /** Reads what is new, and removes the files that are finished. */
  read(): void {
    // Asked first, so that a process that has ended has nothing more to write.
    const ended = new Set([...this.#places.keys()].filter(hasEnded));
    const files = new Set(readdirSync(this.folder).sort());
    for (const name of new Set([...files].map((file) => file.slice(0, file.lastIndexOf('.'))))) {
      const place = this.#places.get(name) ?? {
        segment: 0,
        offset: 0,
        partial: '',
        decoder: new StringDecoder(),
        open: new Map(),
        inFlight: [],
      };
      this.#places.set(name, place);
      this.hasAny = true;
      for (; files.has(`${name}.${place.segment}`); place.segment++, place.offset = 0) {
        const file = join(this.folder, `${name}.${place.segment}`);
        this.#readFile(file, place);
        if (!files.has(`${name}.${place.segment + 1}`) && !ended.has(name)) break;
        rmSync(file);
      }
      if (ended.has(name)) this.#close(name, place);
    }
  }

  finish(): void {
    this.read();
    for (const [name, place] of this.#places) this.#close(name, place);
  }

  /** A call that was never closed becomes `unfinished`. */
  #close(name: string, { open }: Place): void {
    for (const call of open.values())
      this.onLine(jsonFormat(call.pid)({ event: EVENT_NAME, fields: call.toEvent(Date.now()) }).trimEnd());
    this.#places.delete(name);
  }

  #readFile(file: string, place: Place): void {
    const fd = openSync(file, 'r');
    try {
      for (let length = CHUNK.length; length === CHUNK.length; place.offset += length) {
        length = readSync(fd, CHUNK, 0, CHUNK.length, place.offset);
        const lines = (place.partial + place.decoder.write(CHUNK.subarray(0, length))).split('\n');
        place.partial = lines.pop() ?? '';
        for (const line of lines) this.#take(line, place);
      }
    } finally {
      closeSync(fd);
    }
  }

  #take(line: string, place: Place): void {
    const [, mark, id = '', json = ''] = LINE.exec(line) ?? [];
    if (mark === MARKS.closed) {
      place.open.delete(id);
      if (json !== '') this.onLine(json);
      return;
    }
    const entry = parse(json);
    if (mark === MARKS.inFlight && Array.isArray(entry)) place.inFlight = entry;
    else if (mark === MARKS.started && entry) {
      const call = place.open.get(id) ?? new OpenCall(entry);
      place.open.set(id, call);
      call.start(entry);
    } else if (mark === MARKS.ended && entry) place.open.get(id)?.end(entry);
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

/** A journal's name holds its pid, which means nothing here if the process runs in a container. */
function hasEnded(name: string): boolean {
  const [, pid, , space] = name.split('-');
  if (space !== pidSpace()) return false;
  try {
    return !process.kill(Number(pid), 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH';
  }
}
