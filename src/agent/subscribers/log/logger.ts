// Logs through the app's own logger, in the form that it takes.

import { type Entry, instanceOf, levelOf, SEVERITIES } from '../../../contract/log/entry';
import { CALL_TOTALS_EVENT, DROPPED_EVENT, PARENT_EVENT, PARENT_TOTALS_EVENT } from '../../../contract/log/format';
import { type Labels, versionOf } from '../../../contract/log/labels';
import { NativePromise } from '../../../shared/builtins';
import { plainText } from '../../../shared/plain-text';
import type { Sink } from './sink';
import { describeParent, describeTotals, noteOn } from './wording';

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

/** Where pino, bunyan and winston keep the fields that they add to every line. */
interface OwnFields {
  bindings?(): object;
  readonly fields?: object;
  readonly defaultMeta?: object;
}

export class LoggerSink implements Sink {
  readonly #kind: 'winston' | 'console' | 'fields';
  readonly #head: object;

  constructor(
    private readonly logger: Logger,
    private readonly key: string | undefined,
    labels: Labels,
  ) {
    // An `app` or `release` that the logger writes itself stays the only one.
    const own = logger as OwnFields;
    const bindings = typeof own.bindings === 'function' ? own.bindings() : undefined;
    const taken = key === undefined ? { ...bindings, ...own.fields, ...own.defaultMeta } : {};
    const isFree = (name: string): boolean => (name !== 'app' && name !== 'release') || !(name in taken);
    const added = Object.entries(labels).filter(([name, value]) => value !== undefined && isFree(name));
    this.#head = { version: versionOf(labels), ...Object.fromEntries(added) };
    this.#kind =
      'transports' in logger && 'log' in logger ? 'winston' : 'groupCollapsed' in logger ? 'console' : 'fields';
  }

  write(entry: Entry): unknown {
    const level = levelOf(entry);
    const instance = instanceOf(entry);
    // pino 8 and 9 redact by writing into the object, so a logger gets a copy that is not frozen.
    const own = {
      event: entry.event,
      ...this.#head,
      ...(instance && { instance }),
      ...(entry.drawn && { drawn: true }),
      ...thaw(entry.fields),
    };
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

  flush(): unknown {
    const { flush } = this.logger;
    const { streams } = this.logger as Bunyan;
    // pino's takes a callback.
    if (flush?.length === 1 && 'bindings' in this.logger)
      return new NativePromise((done) => Reflect.apply(flush, this.logger, [done]));
    if (flush || !Array.isArray(streams)) return this.logger.flush?.();
    // bunyan has no `flush`, but an empty write calls back when all before it is out.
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
  if (entry.event === CALL_TOTALS_EVENT || entry.event === PARENT_TOTALS_EVENT) return describeTotals(entry.fields);
  const { client, method, url, operation, status } = entry.fields;
  return [client, method, url, operation, status, noteOn(entry)].filter(Boolean).join(' ');
}
