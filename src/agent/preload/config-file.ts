import type { Options } from '../../contract/options';
import { readBytes } from '../../shared/files';
import { decodeText, parseJsonFile } from '../../shared/json-file';
import { refuse } from '../../shared/validate';
import { isThenable } from '../runtime/warn';
import type { OpenTelemetryOptions } from '../subscribers/opentelemetry/options';

export interface Config {
  /** For `initialize`. */
  readonly options: Options;
  /** For the subscriber that `HTTP_INSTRUMENTATION_OTEL` adds. */
  readonly opentelemetry?: OpenTelemetryOptions;
}

/** Reads a JSON file or a JS module. The options are checked later, by the code that takes them. */
export function readConfigFile(name: string): Config {
  const content = readContent(name);
  if (!isObject(content) || !('opentelemetry' in content)) return { options: content as Options };
  const { opentelemetry, ...options } = content;
  if (opentelemetry === undefined) return { options };
  if (!isObject(opentelemetry)) refuse('opentelemetry', 'an object', opentelemetry);
  return { options, opentelemetry };
}

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function readContent(name: string): unknown {
  const file = process.getBuiltinModule('node:path').resolve(name);
  // Read first, so that a missing module gets the same plain message as a missing JSON file.
  const bytes = readBytes(file);
  if (/\.[cm]?[jt]s$/i.test(file)) {
    const loaded = process.getBuiltinModule('node:module').createRequire(file)(file);
    const options = loaded?.default ?? loaded;
    if (isThenable(options)) throw new TypeError('it must export the options, not a promise');
    return options;
  }
  const parsed = parseJsonFile(decodeText(bytes));
  // `$schema` is there for editors.
  if (isObject(parsed)) Reflect.deleteProperty(parsed, '$schema');
  return parsed;
}
