// A script's file as it is on disk now. That need not be the code that runs: a tool may have changed
// the code in memory, or a build may have replaced the file since it was loaded.
import { URL } from '../../../shared/builtins';
import { readText, statSync } from '../../../shared/files';
import { sha256 } from '../../runtime/crypto';
import { inlineMapOf } from './source-maps';

const { fileURLToPath, pathToFileURL } = process.getBuiltinModule('node:url');

/** A larger one would stop the app for too long while it is parsed. */
const LARGEST_FILE = 32 * 1024 * 1024;
const MAP_COMMENT = '//# sourceMappingURL=';

/** What loaders put before and after a file that they do not otherwise change. */
const WRAPPERS = [
  ['', ''],
  // Jest, up to 29.
  ['({"Object.<anonymous>":function(module,exports,require,__dirname,__filename,jest){', '\n}});'],
  // `Module.wrap`, which compile caches use.
  ['(function (exports, require, module, __filename, __dirname) { ', '\n});'],
] as const;

export interface MapOnDisk {
  readonly json: string;
  /** The map's own file, or for an inline map the script's. */
  readonly file: string;
}

export class DiskFile {
  private constructor(
    private readonly file: string,
    private readonly code: string,
  ) {}

  /** `undefined` if it is missing, unreadable or too large. */
  static read(file: string): DiskFile | undefined {
    const code = readBounded(file);
    return code === undefined ? undefined : new DiskFile(file, code);
  }

  /** If this is the code that V8 gave `hash` to: by how many columns a wrapper has moved the first line. */
  shiftIn(hash: string): number | undefined {
    // Node drops the byte order mark of an ES module, and keeps that of a CommonJS one.
    const texts = this.code.startsWith('\uFEFF') ? [this.code, this.code.slice(1)] : [this.code];
    const wrapper = WRAPPERS.find(([start, end]) => texts.some((text) => sha256(start + text + end) === hash));
    return wrapper?.[0].length;
  }

  /** Whether the file names a map, even one that is missing. */
  get isBuilt(): boolean {
    return this.#mapReference() !== undefined;
  }

  /** The length of each line, as `isAtItsOffset` takes them. */
  lineLengths(): number[] {
    return this.code.split(/[\n\u2028\u2029]/).map(({ length }) => length);
  }

  readMap(): MapOnDisk | undefined {
    const reference = this.#mapReference();
    if (reference === undefined) return undefined;
    try {
      if (reference.startsWith('data:')) return { json: inlineMapOf(reference), file: this.file };
      const file = fileURLToPath(new URL(reference, pathToFileURL(this.file)));
      const json = readBounded(file);
      return json === undefined ? undefined : { json, file };
    } catch {
      // The map is on a server, or its URL is broken.
      return undefined;
    }
  }

  /** Only other comments may follow it, such as the `debugId` of Sentry's tools. */
  #mapReference(): string | undefined {
    const at = this.code.lastIndexOf(MAP_COMMENT);
    if (at === -1) return undefined;
    const [reference = '', ...rest] = this.code.slice(at + MAP_COMMENT.length).split('\n', 10);
    const isLast = rest.every((line) => /^\s*(?:\/\/|$)/.test(line));
    return isLast && /^[^\s"'`]+\s*$/.test(reference) ? reference.trim() : undefined;
  }
}

/** Changes when the file is written again. */
export function stampOf(file: string): string {
  try {
    const { mtimeMs, size, ino } = statSync(file);
    return `${mtimeMs} ${size} ${ino}`;
  } catch {
    return '';
  }
}

function readBounded(file: string): string | undefined {
  try {
    const stats = statSync(file);
    return stats.isFile() && stats.size <= LARGEST_FILE ? readText(file) : undefined;
  } catch {
    return undefined;
  }
}
