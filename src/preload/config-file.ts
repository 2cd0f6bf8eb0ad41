import { decodeText, parseJsonFile } from '../base/json-file';
import { isThenable } from '../base/warn';
import type { Options } from '../contract/options';

/** Reads `initialize`'s options from a JSON file or a JS module. It does not check them. */
export function readConfigFile(name: string): Options {
  const file = process.getBuiltinModule('node:path').resolve(name);
  // Read first, so that a missing module gets the same plain message as a missing JSON file.
  const bytes = process.getBuiltinModule('node:fs').readFileSync(file);
  if (/\.[cm]?[jt]s$/i.test(file)) {
    const loaded = process.getBuiltinModule('node:module').createRequire(file)(file);
    const options = loaded?.default ?? loaded;
    if (isThenable(options)) throw new TypeError('it must export the options, not a promise');
    return options;
  }
  const parsed = parseJsonFile(decodeText(bytes));
  // It is there for editors.
  if (typeof parsed === 'object' && parsed !== null) Reflect.deleteProperty(parsed, '$schema');
  return parsed as Options;
}
