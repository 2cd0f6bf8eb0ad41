// The file system for code that runs inside the app. A test may stub `fs` or spy on it, so these
// functions are taken from `fs` at start-up. Node's `readFileSync` and `writeFileSync` are of no use
// here: they call `fs.openSync`, `fs.readSync` and `fs.writeSync`, which by then may be the stubs.
import { Buffer } from './builtins';
import { pastMockFs } from './mock-fs';

type Fs = typeof import('node:fs');

const fs: Fs = process.getBuiltinModule('node:fs');

export const openSync: Fs['openSync'] = pastMockFs(fs.openSync);
export const closeSync: Fs['closeSync'] = pastMockFs(fs.closeSync);
const readSync: Fs['readSync'] = pastMockFs(fs.readSync);
export const writeSync: Fs['writeSync'] = pastMockFs(fs.writeSync);
export const statSync: Fs['statSync'] = pastMockFs(fs.statSync);
export const fstatSync: Fs['fstatSync'] = pastMockFs(fs.fstatSync);
export const readlinkSync: Fs['readlinkSync'] = pastMockFs(fs.readlinkSync);
export const renameSync: Fs['renameSync'] = pastMockFs(fs.renameSync);
export const existsSync: Fs['existsSync'] = pastMockFs(fs.existsSync);

/** The first buffer for a file that does not know its size, such as a pipe. */
const FIRST_GUESS = 16 * 1024;

/** The whole file. Throws as `fs.readFileSync` does. */
export function readBytes(file: string): Buffer {
  const fd = openSync(file, 'r');
  try {
    // One byte more than the size, so that the read that finds the end has room.
    let bytes = Buffer.allocUnsafeSlow((fstatSync(fd).size || FIRST_GUESS) + 1);
    for (let length = 0; ; ) {
      const read = readSync(fd, bytes, length, bytes.length - length, null);
      if (read === 0) return bytes.subarray(0, length);
      length += read;
      if (length === bytes.length) bytes = Buffer.concat([bytes], length * 2);
    }
  } finally {
    closeSync(fd);
  }
}

/** The whole file, as UTF-8. */
export function readText(file: string): string {
  return readBytes(file).toString();
}

/** Writes until all of `content` is written, and throws if the descriptor takes no more. */
export function writeAll(fd: number, content: string | Uint8Array): void {
  const bytes = typeof content === 'string' ? Buffer.from(content) : content;
  for (let written = 0; written < bytes.length; ) written += writeSync(fd, bytes, written, bytes.length - written);
}
