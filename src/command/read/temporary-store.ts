// Keeps blocks of bytes in bounded memory. Beyond that they wait, compressed, in a temporary file.
import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { brotliCompressSync, brotliDecompressSync, constants } from 'node:zlib';

const IN_MEMORY = 8 * 1024 * 1024;
/** The fastest there is. It still shrinks a log to a fifth. */
const PACKING = { params: { [constants.BROTLI_PARAM_QUALITY]: 0 }, chunkSize: 64 * 1024 };

/** Gives a stored block back. */
export type Stored = () => Buffer;

export class TemporaryStore {
  #inMemory = 0;
  #fd: number | undefined;
  #written = 0;

  put(bytes: Buffer | string): Stored {
    // The copy lets go of zlib's larger buffer.
    const packed = Buffer.from(brotliCompressSync(bytes, PACKING));
    this.#inMemory += packed.length;
    const read = this.#inMemory <= IN_MEMORY ? () => packed : this.#write(packed);
    return unpacking(read);
  }

  close(): void {
    if (this.#fd !== undefined) closeSync(this.#fd);
    this.#fd = undefined;
  }

  #write(bytes: Buffer): Stored {
    try {
      this.#fd ??= openNameless();
      writeFileSync(this.#fd, bytes);
    } catch (error) {
      const variable = process.platform === 'win32' ? 'TEMP' : 'TMPDIR';
      throw new Error(
        `a log this long needs a temporary file; set ${variable} to a folder with room (${(error as Error).message})`,
      );
    }
    this.#written += bytes.length;
    return reading(this.#fd, this.#written - bytes.length, bytes.length);
  }
}

// These two are apart from the class, so that their closures keep no block alive.
function unpacking(read: Stored): Stored {
  return () => brotliDecompressSync(read(), { chunkSize: 64 * 1024 });
}

function reading(fd: number, offset: number, length: number): Stored {
  return () => {
    const bytes = Buffer.allocUnsafe(length);
    readSync(fd, bytes, 0, length, offset);
    return bytes;
  };
}

/**
 * The file is removed at once and lives on through its descriptor, so nothing is left however this process ends. It
 * has no folder of its own, because Windows may refuse to remove a folder while a file in it is open.
 */
function openNameless(): number {
  const file = join(tmpdir(), `http-instrumentation-${randomUUID()}`);
  const fd = openSync(file, 'wx+', 0o600);
  unlinkSync(file);
  return fd;
}
