// From the lines of one log, as some tool has left them, to our own.
import { EVENT_NAME } from '../../contract/event';
import { type RowReader, rowReaderFor } from './columns';
import { Document } from './document';
import { findInText, type OnFound, parse } from './embedded';
import { type Fields, isOurs, judge, type Logged } from './parse';

/** What a log held besides its events. */
export interface Gaps {
  /** Lines that were no events. */
  skippedLines: number;
  /** Of those, the ones that named the event, by why they could not be read. */
  unreadable: Record<string, number>;
  /** Events that a slow log had dropped, by its own account. */
  droppedEvents: number;
}

const TORN = 'cut short or not JSON';
const MALFORMED = 'a field is missing or of the wrong type';
const NAMES_EVENT = /event\W{1,12}request\.http/;
/** Kubernetes: a time, the stream, and `P` for a part of a line or `F` for its end. */
const CRI = /^\S+ (stdout|stderr) ([PF])(?::\S*)? /;
/** A value that opens at the end of a line: alone, or as a CSV cell. */
const OPENING = /^\s*(?:[[{]\s*){1,3}$|(?:^|[,;\t])"([[{])$/;
const MAX_JOINED_LENGTH = 8 * 1024 * 1024;

export class LogReader {
  #document: Document | undefined;
  #isInCell = false;
  #documentNamesEvent = false;
  #isMidLine = false;
  #readRow: RowReader | undefined;
  #lines = 0;
  /** The parts of a long line so far, by stream. */
  readonly #parts = new Map<string, string>();
  /** A wrapper may hold the event twice, as text and parsed. */
  #lastInRecord: string | undefined;

  constructor(
    private readonly gaps: Gaps,
    private readonly onLogged: (logged: Logged, json: string) => void,
  ) {}

  /** Throws on a line of a newer format. `goesOn` marks a piece of a line too long to hold. */
  take(line: string, goesOn = false): void {
    const isStart = !this.#isMidLine;
    this.#isMidLine = goesOn;
    if (this.#document && this.#continueDocument(line)) return;
    if (!isStart) return;
    this.#lastInRecord = undefined;
    const opening = line.length < 4096 ? OPENING.exec(line) : null;
    if (opening || (goesOn && /^\s*[[{]/.test(line))) {
      this.#isInCell = opening?.[1] !== undefined;
      this.#document = new Document(this.#onFound, (text) => NAMES_EVENT.test(text) && this.#skip(TORN));
      this.#continueDocument(opening?.[1] ?? line);
      return;
    }
    if (this.#lines++ < 5) this.#readRow ??= rowReaderFor(line.slice(0, 65_536));
    const whole = this.#join(line);
    if (whole !== undefined) this.#takeWhole(whole);
  }

  end(): void {
    if (this.#document && this.#documentNamesEvent) this.#skip(TORN);
    for (const part of this.#parts.values()) this.#takeWhole(part);
  }

  #continueDocument(line: string): boolean {
    const isValid = this.#document?.write(this.#isInCell ? line.replaceAll('""', '"') : line) ?? false;
    if (line.length < 200 && NAMES_EVENT.test(line)) this.#documentNamesEvent = true;
    if (!this.#document?.isOver) return true;
    if (!isValid) this.#skip(this.#documentNamesEvent ? TORN : undefined);
    this.#document = undefined;
    this.#documentNamesEvent = false;
    return isValid;
  }

  /** Container runtimes split a line at 16 KiB. `undefined` while more of it is to come. */
  #join(line: string): string | undefined {
    let [stream, text, isPart] = ['', line, false];
    if (line.startsWith('{"log":')) {
      const record = parse(line) as Fields | undefined;
      if (typeof record?.log !== 'string') return line;
      [stream, text, isPart] = [String(record.stream), record.log, !/}\s*$|\n$/.test(record.log)];
      // A part can end in a brace by chance.
      isPart ||= record.log.length >= 16_000 && !record.log.endsWith('\n');
    } else {
      const match = line.startsWith('{') ? null : CRI.exec(line);
      if (!match) return line;
      [stream, text, isPart] = [match[1] ?? '', line.slice(match[0].length), match[2] === 'P'];
    }
    const joined = (this.#parts.get(stream) ?? '') + text;
    this.#parts.delete(stream);
    if (!isPart || joined.length > MAX_JOINED_LENGTH) return joined;
    this.#parts.set(stream, joined);
    return undefined;
  }

  #takeWhole(line: string): void {
    const row = line.includes(EVENT_NAME) ? this.#readRow?.(line) : undefined;
    if (isOurs(row)) this.#onFound(row);
    else if (!findInText(line, this.#onFound) && line.trim() !== '')
      this.#skip(NAMES_EVENT.test(line) ? TORN : undefined);
  }

  readonly #onFound: OnFound = (fields, json) => {
    this.#documentNamesEvent = false;
    const verdict = judge(fields);
    if (verdict.kind === 'malformed') this.#skip(MALFORMED);
    if (verdict.kind === 'dropped') this.gaps.droppedEvents += verdict.count;
    if (verdict.kind !== 'logged') return;
    const { event, id, startTime } = verdict.logged;
    const identity = `${event}${id ?? `${fields.pid} ${fields.uri} ${fields.duration}`}${startTime}`;
    if (identity !== this.#lastInRecord)
      this.onLogged(verdict.logged, json && !json.includes('\n') ? json : JSON.stringify(fields));
    this.#lastInRecord = identity;
  };

  #skip(reason: string | undefined): void {
    this.gaps.skippedLines++;
    if (reason) this.gaps.unreadable[reason] = (this.gaps.unreadable[reason] ?? 0) + 1;
  }
}
