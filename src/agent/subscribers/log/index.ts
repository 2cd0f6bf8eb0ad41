import { type Entry, LEVELS, type Level, levelOf, mayReach, takingEntries } from '../../../contract/log/entry';
import { type Format, jsonFormat } from '../../../contract/log/json-line';
import { type Labels, labelsIn } from '../../../contract/log/labels';
import { withNeeds } from '../../../contract/needs';
import { APP_GOES_ON, type SubscriberObject } from '../../../contract/subscriber';
import { painter } from '../../../shared/colors';
import { expectKeys, expectType, refuse } from '../../../shared/validate';
import { prettyFormat } from './formats';
import { type Logger, LoggerSink } from './logger';
import { PacedSink } from './paced-sink';
import type { Sink } from './sink';
import { type LogStream, StreamSink } from './stream-sink';
import { windowsConsole } from './windows-console';

export type { Logger };

/** Give at most one of `stream`, `file` and `logger`. With none, lines go to stderr. */
export interface LogOptions {
  /**
   * A readable line or a JSON line for each event.
   * @default 'json' for a file, and otherwise 'pretty'
   */
  format?: 'pretty' | 'json';
  /**
   * Write to this stream.
   * @example process.stdout
   */
  stream?: LogStream;
  /**
   * Append to this file. Several processes may share it.
   * @example 'requests.jsonl'
   */
  file?: string;
  /**
   * Log through this logger, at a level chosen by the outcome.
   * @example pino()
   */
  logger?: Logger;
  /**
   * With `logger`: put the event under this key, where its fields cannot replace the app's own.
   * @default the fields stand at the top
   * @example 'http'
   */
  key?: string;
  /**
   * Leave out the lines below this level. `warn` keeps what went wrong or was slow.
   * @default 'info'
   */
  level?: Level;
  /**
   * The name of this app, for each JSON line.
   * @default `HTTP_INSTRUMENTATION_APP`, or else what OpenTelemetry's or Datadog's variables say
   */
  app?: string;
  /**
   * The version of this app, for each JSON line.
   * @default `HTTP_INSTRUMENTATION_RELEASE`, or else what OpenTelemetry's, Datadog's or Sentry's variables say
   */
  release?: string;
}

/** A subscriber that logs each event. Throws if an option is bad or the file cannot be opened. */
export function logSubscriber(options: LogOptions = {}): SubscriberObject {
  validate(options);
  const { stream, file, format: formatName = file === undefined ? 'pretty' : 'json' } = options;
  const { level = 'info' } = options;
  const named = labelsIn(process.env);
  const labels: Labels = {
    app: options.app ?? named.app,
    release: options.release ?? named.release,
    minLevel: level === 'info' ? undefined : level,
  };
  // Choosing colours sets up `process.stderr`, which start-up need not pay for.
  let chosen: Format | undefined;
  const format = (): Format => {
    chosen ??=
      formatName === 'json'
        ? jsonFormat(process.pid, labels)
        : prettyFormat(painter(!file && Boolean((stream ?? process.stderr).isTTY)));
    return chosen;
  };
  const sink = openSink(options, format, labels);
  const lowest = LEVELS.indexOf(level);
  const write = (entry: Entry): unknown => {
    if (lowest > 0 && LEVELS.indexOf(levelOf(entry)) < lowest) return undefined;
    return sink.write(entry);
  };
  const subscriber: SubscriberObject = {
    ...takingEntries(write),
    flush: (occasion?: unknown) => sink.flush(occasion === APP_GOES_ON),
    close: () => sink.close(),
  };
  return withNeeds(subscriber, {
    isSelfContained: sink instanceof PacedSink,
    wantsEvent: (ending) => mayReach(level, ending),
  });
}

function openSink({ stream, file, logger, key }: LogOptions, format: () => Format, labels: Labels): Sink {
  if (logger) return new LoggerSink(logger, key, labels);
  if (file !== undefined) return new PacedSink(process.getBuiltinModule('node:path').resolve(file), format);
  if (stream !== undefined && stream !== process.stderr && stream !== process.stdout)
    return new StreamSink(stream, format);
  const fd = stream !== undefined && stream === process.stdout ? 1 : 2;
  const terminal = windowsConsole(fd);
  return terminal ? new StreamSink(terminal, format) : new PacedSink(fd, format);
}

function validate(options: LogOptions): void {
  expectKeys('logSubscriber options', options, [
    'format',
    'stream',
    'file',
    'logger',
    'key',
    'level',
    'app',
    'release',
  ]);
  const { format, stream, file, logger, key, level } = options;
  if (level !== undefined && !LEVELS.includes(level)) refuse('level', `one of ${LEVELS.join(', ')}`, level);
  expectType('app', options.app, 'string');
  expectType('release', options.release, 'string');
  expectType('key', key, 'string');
  if (key !== undefined && logger === undefined) throw new TypeError('logSubscriber takes key only along with logger');
  if (format !== undefined && format !== 'pretty' && format !== 'json') refuse('format', '"pretty" or "json"', format);
  expectType('file', file, 'string');
  if (stream !== undefined && typeof stream?.write !== 'function') refuse('stream', 'a writable stream', stream);
  if (logger !== undefined && [logger?.info, logger?.warn, logger?.error].some((fn) => typeof fn !== 'function')) {
    refuse('logger', 'an object with info, warn and error methods', logger);
  }
  if ([stream, file, logger].filter((given) => given !== undefined).length > 1) {
    throw new TypeError('logSubscriber takes only one of stream, file and logger');
  }
}
