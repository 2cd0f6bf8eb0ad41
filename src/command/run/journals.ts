import { closeSync, openSync, readdirSync, readSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import { EVENT_NAME, type PendingCall } from '../../contract/event';
import { jsonFormat } from '../../contract/log/json-line';
import { type Fact, type JournalEnd, type JournalStart, MARKS } from '../../contract/run/folder';
import { OpenCall } from './open-call';
import { stateOf } from './processes';

const LINE = /^(.)(\S*) (.*)$/s;
const CHUNK = Buffer.allocUnsafeSlow(256 * 1024);

/** How far one journal has been read, and what it has left open. */
interface Progress {
  readonly name: string;
  segment: number;
  offset: number;
  partial: string;
  readonly decoder: StringDecoder;
  readonly open: Map<string, OpenCall>;
  inFlight: readonly PendingCall[];
}

/** `journal` is the name of the journal that held the line or the fact. */
export interface JournalReader {
  onLine(line: string, journal: string): void;
  onFact(fact: Fact, journal: string): void;
}

/** Turns the journals in a folder into the lines of one JSON log, while they are being written. */
export class Journals {
  readonly #progress = new Map<string, Progress>();

  constructor(
    private readonly folder: string,
    private readonly reader: JournalReader,
  ) {}

  /** With `--live`: the calls in flight, as each process last told. */
  inFlight(): PendingCall[] {
    return [...this.#progress.values()].flatMap(({ inFlight, open }) =>
      inFlight.filter(({ id = '', count }) => count === 0 || open.has(id)),
    );
  }

  get hasOpenCalls(): boolean {
    return [...this.#progress.values()].some(({ open }) => open.size > 0);
  }

  /** The journals whose processes are still running. */
  running(): string[] {
    return [...this.#progress.keys()].filter((name) => stateOf(name) === 'running');
  }

  /** Reads what is new, and removes the files that are finished. */
  read(): void {
    // Asked first, so that a process that has ended has nothing more to write.
    const ended = new Set([...this.#progress.keys()].filter((name) => stateOf(name) === 'ended'));
    const files = new Set(readdirSync(this.folder).sort());
    for (const name of new Set([...files].map((file) => file.slice(0, file.lastIndexOf('.'))))) {
      const progress = this.#progress.get(name) ?? {
        name,
        segment: 0,
        offset: 0,
        partial: '',
        decoder: new StringDecoder(),
        open: new Map(),
        inFlight: [],
      };
      this.#progress.set(name, progress);
      for (; files.has(`${name}.${progress.segment}`); progress.segment++, progress.offset = 0) {
        const file = join(this.folder, `${name}.${progress.segment}`);
        this.#readFile(file, progress);
        if (!files.has(`${name}.${progress.segment + 1}`) && !ended.has(name)) break;
        rmSync(file);
      }
      if (ended.has(name)) this.#close(progress);
    }
  }

  /** After the last `read`. */
  finish(): void {
    for (const progress of this.#progress.values()) this.#close(progress);
  }

  /** A call that was never closed becomes `unfinished`. */
  #close({ name, open }: Progress): void {
    for (const call of open.values())
      this.reader.onLine(jsonFormat(call.pid)({ event: EVENT_NAME, fields: call.toEvent(Date.now()) }).trimEnd(), name);
    this.#progress.delete(name);
  }

  #readFile(file: string, progress: Progress): void {
    const fd = openSync(file, 'r');
    try {
      for (let length = CHUNK.length; length === CHUNK.length; progress.offset += length) {
        length = readSync(fd, CHUNK, 0, CHUNK.length, progress.offset);
        const lines = (progress.partial + progress.decoder.write(CHUNK.subarray(0, length))).split('\n');
        progress.partial = lines.pop() ?? '';
        for (const line of lines) this.#take(line, progress);
      }
    } finally {
      closeSync(fd);
    }
  }

  #take(line: string, progress: Progress): void {
    const [, mark, id = '', json = ''] = LINE.exec(line) ?? [];
    if (mark === MARKS.closed) {
      progress.open.delete(id);
      if (json !== '') this.reader.onLine(json, progress.name);
      return;
    }
    const entry = parse(json);
    if (mark === MARKS.fact && entry) this.reader.onFact(entry, progress.name);
    else if (mark === MARKS.inFlight && Array.isArray(entry)) progress.inFlight = entry;
    else if (mark === MARKS.started && entry) {
      const call = progress.open.get(id) ?? new OpenCall(entry);
      progress.open.set(id, call);
      call.start(entry);
    } else if (mark === MARKS.responded && entry) progress.open.get(id)?.respond(entry);
    else if (mark === MARKS.ended && entry) progress.open.get(id)?.end(entry);
  }
}

/** `undefined` for a line that a full disk has torn. */
function parse(json: string): (JournalStart & JournalEnd & Fact) | undefined {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}
