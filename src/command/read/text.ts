// From the bytes of a log to its lines.
import { StringDecoder } from 'node:string_decoder';
import { detectEncoding } from '../../shared/encoding';
import { valueStarts } from './embedded';
import { gunzip } from './gzip';

/** Several times the largest event. A longer line comes in pieces. */
const MAX_LINE_LENGTH = 8 * 1024 * 1024;
/** CloudWatch zips each batch, Firehose may zip the file, and a download may zip it once more. */
const MAX_GZIP_LAYERS = 4;
const HEAD_LENGTH = 4;
/** By their first bytes. */
const OTHER_ARCHIVES: Readonly<Record<string, string>> = { '504b0304': 'zip', '28b52ffd': 'zstd', fd377a58: 'xz' };

export type Bytes = AsyncIterable<Buffer>;

export interface LineTaker {
  /** `goesOn` marks a piece of a line that is too long to hold. */
  take(line: string, goesOn: boolean): void;
  /** Some input could not be reached. */
  noteGap(reason: string): void;
  end(): void;
}

/**
 * Hands on each line of plain or gzipped text, in UTF-8 or UTF-16, with any line ending. It yields after each chunk,
 * so that the caller can stop, or read several logs in turns.
 */
export async function* readLines(source: Bytes, taker: LineTaker): AsyncGenerator<void> {
  const [head, bytes] = await unpack(source, (reason) => taker.noteGap(reason));
  const decoder = decoderFor(detectEncoding(head));
  let partial = '';
  for await (const chunk of bytes) {
    const text = decoder.write(chunk);
    const lines = text.split(text.includes('\r') ? /\r\n?|\n/ : '\n');
    lines[0] = partial + lines[0];
    partial = lines.pop() ?? '';
    for (const line of lines) taker.take(line, false);
    if (partial.length >= MAX_LINE_LENGTH) {
      // Firehose writes no newline between its values. Where a new value starts is as good as a line's end.
      const end = valueStarts(partial).at(-1);
      taker.take(partial.slice(0, end), end === undefined);
      partial = partial.slice(end ?? partial.length);
    }
    yield;
  }
  taker.take(partial + decoder.end(), false);
  taker.end();
}

/** It drops a byte-order mark. For UTF-8, `StringDecoder` is several times as fast as `TextDecoder`. */
function decoderFor(encoding: string): { write(chunk: Buffer): string; end(): string } {
  if (encoding !== 'utf-8') {
    const wide = new TextDecoder(encoding);
    return { write: (chunk) => wide.decode(chunk, { stream: true }), end: () => wide.decode() };
  }
  const decoder = new StringDecoder();
  let isFirst = true;
  function write(chunk: Buffer): string {
    const text = decoder.write(chunk);
    const hasMark = isFirst && text.startsWith('\uFEFF');
    isFirst &&= text === '';
    return hasMark ? text.slice(1) : text;
  }
  return { write, end: () => decoder.end() };
}

async function unpack(source: Bytes, onGap: (reason: string) => void): Promise<[head: Buffer, whole: Bytes]> {
  let [head, bytes] = await peek(source);
  for (let layers = 0; head[0] === 0x1f && head[1] === 0x8b; layers++) {
    if (layers === MAX_GZIP_LAYERS) throw new Error(`it is gzipped more than ${layers} times; unpack it first`);
    [head, bytes] = await peek(gunzip(bytes, onGap));
  }
  const archive = OTHER_ARCHIVES[head.toString('hex', 0, HEAD_LENGTH)];
  if (archive)
    throw new Error(
      `it is a ${archive} archive; unpack it first${archive === 'zip' ? ', or save a workbook as CSV' : ''}`,
    );
  return [head, bytes];
}

/** The first bytes, and the whole source again. */
async function peek(source: Bytes): Promise<[head: Buffer, whole: Bytes]> {
  const iterator = source[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  while (head.length < HEAD_LENGTH) {
    const { done, value } = await iterator.next();
    if (done) break;
    head = Buffer.concat([head, value]);
  }
  async function* whole(): Bytes {
    yield head;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [head, whole()];
}
