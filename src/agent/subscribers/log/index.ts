import { type Entry, LEVELS, type Level, levelOf, mayReach, takingEntries } from '../../../contract/log/entry';
import { type Format, jsonFormat } from '../../../contract/log/json-line';
import { type Labels, labelsIn } from '../../../contract/log/labels';
import { withNeeds } from '../../../contract/needs';
import { APP_GOES_ON, type SubscriberObject } from '../../../contract/subscriber';
import { painter } from '../../../shared/colors';
import { expectKeys, expectType, refuse } from '../../../shared/validate';
import { isWorkerThread } from '../../runtime/sudden-end';
import { warnOnce } from '../../runtime/warn';
import { prettyFormat } from './formats';
import { type Logger, LoggerSink } from './logger';
import { PacedSink } from './paced-sink';
import type { Sampler } from './sampler';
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
   * Write only this share of the ordinary parents and lone calls, from 0 to 1, and count the rest in lines of totals.
   * What failed or was unusual is written too. A value that is no share gets a warning, and leaves the log full.
   * @default everything is written
   * @example 0.01
   */
  sample?: number;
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

export interface Log extends SubscriberObject {
  flush(occasion?: typeof APP_GOES_ON): unknown;
}

/** What a sampled log needs. The caller gives it, so that a preload with a full log does not load the sampler. */
interface Sampling {
  readonly Sampler: typeof Sampler;
  readonly silence: (work: () => void) => void;
}

/** Throws if an option is bad or the file cannot be opened. */
export function openLog(options: LogOptions, loadSampling: () => Sampling): Log {
  validate(options);
  const { stream, file, format: formatName = file === undefined ? 'pretty' : 'json' } = options;
  const share = shareOf(options);
  const level = (share === undefined && options.level) || 'info';
  // A worker can be stopped with no chance to write its totals.
  const sample = share === undefined || isWorkerThread() ? undefined : share;
  const named = labelsIn(process.env);
  const labels: Labels = {
    app: options.app ?? named.app,
    release: options.release ?? named.release,
    sample,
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
  const destination = openSink(options, format, labels);
  const isSelfContained = destination instanceof PacedSink;
  let sink = destination;
  if (sample !== undefined) {
    const { Sampler, silence } = loadSampling();
    sink = new Sampler(destination, { share: sample, quietly: isSelfContained ? (work) => work() : silence });
  }
  const lowest = LEVELS.indexOf(level);
  const write = (entry: Entry): unknown => {
    if (lowest > 0 && LEVELS.indexOf(levelOf(entry)) < lowest) return undefined;
    return sink.write(entry);
  };
  const subscriber: Log = {
    ...takingEntries(write),
    flush: (occasion) => sink.flush(occasion === APP_GOES_ON),
    close: () => sink.close(),
  };
  return withNeeds(subscriber, {
    isSelfContained,
    wantsEvent: (ending) => mayReach(level, ending),
  });
}

/** `undefined` for a full log. */
function shareOf(options: LogOptions): number | undefined {
  const { sample, level = 'info' } = options;
  if (sample === undefined || sample === 1) return undefined;
  if (typeof sample !== 'number' || !(sample >= 0 && sample < 1)) {
    warnOnce(options, 'The log stays full', `sample must be a number from 0 to 1, got the ${typeof sample} ${sample}`);
    return undefined;
  }
  if (level !== 'info') warnOnce(options, `The log's level ${level} has no effect`, 'a sampled log needs every level');
  return sample;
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
    'sample',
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
