import { finished } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';

/** A log shrinks to a twentieth or less, so a small step keeps the unpacked bytes small too. */
const STEP = 16 * 1024;

/** Unpacks one or more gzip members. A file that is cut short gives what it has, and `onGap` is told. */
export async function* gunzip(bytes: AsyncIterable<Buffer>, onGap: (reason: string) => void): AsyncIterable<Buffer> {
  const unpacked: Buffer[] = [];
  // A stream's iterator would discard the bytes that were unpacked just before an error.
  const stream = createGunzip({ chunkSize: 64 * 1024 }).on('data', (chunk) => unpacked.push(chunk));
  let wake = (): void => {};
  const ended = finished(stream).catch((error: NodeJS.ErrnoException) => error);
  void ended.then(() => wake());
  let given = 0;
  for await (const chunk of bytes) {
    for (let at = 0; at < chunk.length; at += STEP) {
      const step = chunk.subarray(at, at + STEP);
      await new Promise<void>((resolve) => {
        wake = resolve;
        stream.write(step, () => resolve());
      });
      if (stream.errored) throw new Error(`its gzip data is damaged (${stream.errored.message})`);
      yield* unpacked.splice(0);
      // zlib takes a zero byte after a member for padding, and stops there without an error.
      if (step.subarray(Math.max(0, stream.bytesWritten - given)).some((byte) => byte !== 0)) {
        stream.destroy();
        return onGap('the rest of the file follows the end of its gzip data');
      }
      given += step.length;
    }
  }
  stream.end();
  const error = await ended;
  yield* unpacked;
  if (error) onGap('the gzip file is cut short, so its rest is missing');
}
