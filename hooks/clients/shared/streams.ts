import type { Readable } from 'node:stream';

/** Whether nobody has read the stream, or listened for its data. */
export function isUntouched(stream: Readable | null | undefined): boolean {
  return stream?.readableFlowing === null && !stream.readableDidRead;
}
