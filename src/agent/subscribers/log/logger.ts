// Logs through the app's own logger, in the form that it takes.

import { type Entry, instanceOf, levelOf, SEVERITIES } from '../../../contract/log/entry';
import { DROPPED_EVENT, LOG_VERSION, PARENT_EVENT } from '../../../contract/log/format';
import { NativePromise } from '../../../shared/builtins';
import { plainText } from '../../../shared/plain-text';
import type { Sink } from './sink';
import { describeParent, noteOn } from './wording';

type LogMethod = (fields: object, message: string) => unknown;
type WinstonMethod = (info: object) => unknown;

/** pino, bunyan, winston, `console`, or anything else whose methods take fields and then a message. */
export interface Logger {
  info: LogMethod | WinstonMethod;
  warn: LogMethod | WinstonMethod;
  error: LogMethod | WinstonMethod;
  flush?(): unknown;
}

/** bunyan 1 and 2. */
interface Bunyan {
  readonly streams?: readonly { readonly raw?: boolean; readonly stream?: Partial<import('node:stream').Writable> }[];
}

export class LoggerSink implements Sink {
  readonly #kind: 'winston' | 'console' | 'fields';

  constructor(
    private readonly logger: Logger,
    private readonly key: string | undefined,
  ) {
    this.#kind =
      'transports' in logger && 'log' in logger ? 'winston' : 'groupCollapsed' in logger ? 'console' : 'fields';
  }

  write(entry: Entry): unknown {
    const level = levelOf(entry);
    const instance = instanceOf(entry);
    // pino 8 and 9 redact by writing into the object, so a logger gets a copy that is not frozen.
    const own = { event: entry.event, version: LOG_VERSION, ...(instance && { instance }), ...thaw(entry.fields) };
    const fields = this.key === undefined ? own : { [this.key]: own };
    const message = plainText(messageFor(entry));
    const logger = this.logger as unknown as Record<typeof level, (...args: unknown[]) => unknown>;
    // Given a message first, winston would read a `%` in it as a format and drop the fields.
    if (this.#kind === 'winston') return logger[level]({ ...fields, message });
    // The other loggers write a level of their own, which the app may already have named `severity`.
    if (this.#kind === 'console')
      return logger[level](plainText(JSON.stringify({ ...fields, level, severity: SEVERITIES[level], msg: message })));
    return logger[level](fields, message);
  }

  /** bunyan has no `flush`, but an empty write calls back when all before it is out. */
  flush(): unknown {
    const { streams } = this.logger as Bunyan;
    if (this.logger.flush || !Array.isArray(streams)) return this.logger.flush?.();
    const waiting = streams.filter(({ raw, stream }) => !raw && stream?.writable && stream.writableLength);
    return NativePromise.all(waiting.map(({ stream }) => new NativePromise((done) => stream.write('', done))));
  }

  close(): void {}
}

function thaw<Value>(value: Value): Value {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(thaw) as Value;
  const copy = { ...value };
  for (const name in copy) copy[name] = thaw(copy[name]);
  return copy;
}

function messageFor(entry: Entry): string {
  if (entry.event === PARENT_EVENT) return describeParent(entry.fields);
  if (entry.event === DROPPED_EVENT) return '';
  const { client, method, url, operation, status } = entry.fields;
  return [client, method, url, operation, status, noteOn(entry)].filter(Boolean).join(' ');
}
