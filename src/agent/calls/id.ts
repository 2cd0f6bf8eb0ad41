import { randomBytes } from '../runtime/crypto';

let prefix: string | undefined;
let last = 0;
/** The latest id without its last digit. V8 is slow to spell a number that it has not spelled before. */
let stem: string | undefined;

/** `<instance>-<number>`. The instance is random, and is that of one process or worker. */
export function nextId(): string {
  prefix ??= `${randomBytes(8).readBigUInt64BE().toString(36)}-`;
  if (++last % 10 === 0) stem = prefix + last / 10;
  return (stem ?? prefix) + (last % 10);
}
