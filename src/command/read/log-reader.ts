// From the lines of one log, as some tool has left them, to our own. Whatever is not read is counted: the reader
// compares how often a text names the event with how many objects it found there.
import { EVENT_NAME } from '../../contract/event';
import { type RowReader, rowReaderFor } from './columns';
import { ContainerLines } from './container-lines';
import { Document } from './document';
import { countMentions, findInText, type OnFound, parse, valueStarts } from './embedded';
import { type Fields, isLabelSet, isOurs, judge } from './parse';
import type { LineTaker } from './text';
import { detached, type TimedLine, timedAsWritten, timeOf } from './timed-line';

/** What a log held besides its events. */
export interface Gaps {
  /** Lines that were no events. */
  skippedLines: number;
  /** Our own lines that could not be read, by the reason. */
  unreadable: Record<string, number>;
  /** Events that a slow log had dropped, by its own account. */
  droppedEvents: number;
}

export const noGaps = (): Gaps => ({ skippedLines: 0, unreadable: {}, droppedEvents: 0 });

const TORN = 'cut short or not JSON';
const MALFORMED = 'a field is missing or of the wrong type';
const OWN_START = `{"event":"${EVENT_NAME}`;
/** In any syntax but that of Loki's labels, `{event="request.http"}`. */
const NAMES_EVENT = /event(?!="request\.http[\w.]*"[,}])\W{1,12}request\.http/;
/** A value that opens at the end of a line: alone, or as a CSV cell. */
const OPENING = /^\s*(?:[[{]\s*){1,3}$|(?:^|[,;\t])"([[{])$/;
const MAX_ROW_LINES = 1000;

/** A document that is being read. */
interface OpenDocument {
  readonly document: Document;
  /** It stands in a CSV cell, where each quote is doubled. */
  readonly isInCell: boolean;
  /** How many more times it has named the event than objects were found in it. */
  missing: number;
}

export class LogReader implements LineTaker {
  readonly #containerLines = new ContainerLines();
  #open: OpenDocument | undefined;
  #isMidLine = false;
  #readRow: RowReader | undefined;
  /** The lines so far of a CSV row that has a line break in a cell. */
  #rowLines: string[] = [];
  /** How many objects have named the event, and how many of those were label sets. */
  #found = 0;
  #labelSets = 0;
  /** A wrapper may hold the event twice, as text and parsed. */
  #lastInRecord: string | undefined;
  /** Characters of other lines since the last of ours. */
  #passedOver = 0;

  constructor(
    private readonly gaps: Gaps,
    private readonly source: number,
    private readonly onLine: (line: TimedLine) => void,
  ) {}

  /** Throws on a line of a newer format. */
  take(line: string, goesOn = false): void {
    const isStart = !this.#isMidLine;
    this.#isMidLine = goesOn;
    if (this.#open && this.#continueDocument(this.#open, line)) return;
    this.#lastInRecord = undefined;
    // Most lines are our own, just as they were written.
    const own = isStart && !goesOn ? timedAsWritten(line, this.source) : undefined;
    const other = !own && line.startsWith(OWN_START) ? parse(line) : undefined;
    if (own) this.#pass(own);
    else if (isOurs(other)) this.#accept(other, line);
    else if (this.#readRow) this.#takeRowLine(line);
    else if (!(isStart && this.#openDocument(line))) this.#takeLine(line);
  }

  noteGap(reason: string, count = 1): void {
    this.gaps.unreadable[reason] = (this.gaps.unreadable[reason] ?? 0) + count;
  }

  end(): void {
    if (this.#open) this.#closeDocument(this.#open);
    this.#giveUpRow();
    for (const line of this.#containerLines.rest()) this.search(line);
  }

  /** False if the line starts no document, or one that breaks before anything is found in it. */
  #openDocument(line: string): boolean {
    const opening = line.length < 4096 ? OPENING.exec(line) : null;
    if (!opening && !(this.#isMidLine && /^\s*[[{]/.test(line))) return false;
    const cellStart = opening?.[1];
    this.#open = { document: new Document(this.#onFound), isInCell: cellStart !== undefined, missing: 0 };
    return this.#continueDocument(this.#open, cellStart ?? line);
  }

  /** False if the line is no part of the document, and is still to be read. */
  #continueDocument(open: OpenDocument, line: string): boolean {
    const before = this.#found;
    const isValid = open.document.write(open.isInCell ? line.replaceAll('""', '"') : line);
    // What follows a whole value, such as the rest of a CSV row, is no fault.
    const isTaken = isValid || this.#found > before || (open.document.isWhole && line.length < 4096);
    if (isTaken) open.missing += countMentions(line) - (this.#found - before);
    if (!isValid || (open.document.isWhole && !this.#isMidLine)) this.#closeDocument(open);
    return isTaken;
  }

  #closeDocument({ document, missing }: OpenDocument): void {
    if (missing > 0 || !document.isWhole) this.gaps.skippedLines++;
    if (missing > 0) this.noteGap(TORN, missing);
    this.#open = undefined;
  }

  #takeRowLine(line: string): void {
    const hasOddQuotes = line.split('"').length % 2 === 0;
    const isInCell = this.#rowLines.length > 0 !== hasOddQuotes;
    this.#rowLines.push(line);
    if (!isInCell) this.#takeRow(this.#rowLines.splice(0).join('\n'));
    else if (this.#rowLines.length >= MAX_ROW_LINES) this.#giveUpRow();
  }

  /** The open quote was a stray one, so each line is a row of its own. */
  #giveUpRow(): void {
    for (const line of this.#rowLines.splice(0)) this.#takeRow(line);
  }

  #takeRow(text: string): void {
    const row = text.includes(EVENT_NAME) ? this.#readRow?.(text) : undefined;
    if (!row || !isOurs(row.fields)) for (const line of text.split('\n')) this.#takeLine(line);
    else if (!row.fault && judge(row.fields).kind !== 'malformed') this.#accept(row.fields);
    // Another column may hold the whole line.
    else this.search(text, row.fault ?? MALFORMED);
  }

  #takeLine(text: string): void {
    this.#readRow = rowReaderFor(text) ?? this.#readRow;
    const line = this.#containerLines.join(text);
    if (line !== undefined) this.search(line, this.#readRow && line.includes(EVENT_NAME) ? TORN : undefined);
  }

  /** `reason` is given if the line is known to be ours, and says why, should nothing be found in it. */
  search(line: string, reason?: string): void {
    this.#passedOver += line.length;
    if (line.trim() === '') return;
    const [found, labelSets] = [this.#found, this.#labelSets];
    if (line.includes(EVENT_NAME)) {
      const starts = [0, ...valueStarts(line)];
      for (const [index, start] of starts.entries()) findInText(line.slice(start, starts[index + 1]), this.#onFound);
    }
    const missing = countMentions(line) - (this.#found - found);
    const isEmpty = this.#found - found === this.#labelSets - labelSets;
    if (isEmpty) this.gaps.skippedLines++;
    if (isEmpty && reason) this.noteGap(reason);
    else if (missing > 0) this.noteGap(TORN, missing);
    else if (this.#found === found && NAMES_EVENT.test(line)) this.noteGap(TORN);
  }

  readonly #onFound: OnFound = (fields, json) => {
    this.#found++;
    if (isLabelSet(fields)) {
      this.#labelSets++;
      return;
    }
    const identity = `${fields.event}${fields.id ?? `${fields.pid} ${fields.uri} ${fields.duration}`}${fields.startTime}`;
    if (identity !== this.#lastInRecord) this.#accept(fields, json?.includes('\n') ? undefined : json);
    this.#lastInRecord = identity;
  };

  /** Lines wait to be put in order. Among many other lines, each would keep a whole chunk alive. */
  #pass(line: TimedLine): void {
    this.onLine(this.#passedOver > line.json.length ? detached(line) : line);
    this.#passedOver = 0;
  }

  #accept(fields: Fields, json = JSON.stringify(fields)): void {
    const content = judge(fields);
    if (content.kind === 'logged')
      this.#pass({ start: content.logged.startTime, end: timeOf(content.logged), source: this.source, json });
    else if (content.kind === 'dropped') this.gaps.droppedEvents += content.count;
    else if (content.kind === 'malformed') {
      this.gaps.skippedLines++;
      this.noteGap(MALFORMED);
    }
  }
}
