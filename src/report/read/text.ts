import { Readable } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';
import { detectEncoding } from '../../base/encoding';

/** Several times the largest event. A longer line comes in pieces. */
const MAX_LINE_LENGTH = 8 * 1024 * 1024;

type Bytes = AsyncIterable<Buffer>;

/** Calls `onLine` for each line of plain or gzipped text, in UTF-8 or UTF-16, with any line ending. `goesOn` marks a piece. */
export async function readLines(source: Bytes, onLine: (line: string, goesOn: boolean) => void): Promise<void> {
  const [head, bytes] = await peek(await unzipped(source));
  const decoder = new TextDecoder(detectEncoding(head));
  let partial = '';
  for await (const chunk of bytes) {
    const text = decoder.decode(chunk, { stream: true });
    const lines = text.split(text.includes('\r') ? /[\r\n]/ : '\n');
    lines[0] = partial + lines[0];
    partial = lines.pop() ?? '';
    for (const line of lines) onLine(line, false);
    if (partial.length < MAX_LINE_LENGTH) continue;
    onLine(partial, true);
    partial = '';
  }
  onLine(partial + decoder.decode(), false);
}

async function unzipped(source: Bytes): Promise<Bytes> {
  const [head, bytes] = await peek(source);
  if (head[0] !== 0x1f || head[1] !== 0x8b) return bytes;
  // An archive that is cut short gives what it has.
  return Readable.from(bytes).compose(createGunzip({ finishFlush: constants.Z_SYNC_FLUSH }));
}

/** The first bytes, and the whole source again. */
async function peek(source: Bytes): Promise<[Buffer, Bytes]> {
  const iterator = source[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  while (head.length < 2) {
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
