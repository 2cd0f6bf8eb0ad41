// The app's source files, as far as they are at hand and are the ones that ran.
import { readFileSync, statSync } from 'node:fs';
import type { Node } from '@babel/types';
import type { Frame } from '../../contract/event';
import { Recent } from '../../shared/recent';
import { type Surroundings, surroundingsAt } from './surroundings';
import { parseProgram } from './syntax';

const SOURCE_FILE = /\.[cm]?[jt]sx?$/;
const LARGEST_FILE = 1024 * 1024;
/** While calls keep coming, their file is looked at this often. */
const RECHECK_MS = 100;
/** These two only bound caches: what they drop is read again. A tree takes some fifty times the size of its file. */
const CACHED_TREES = 8;
const CACHED_FILES = 5000;

interface SourceFile {
  /** Epoch ms. It is infinite for a file that cannot be used. */
  readonly changedAt: number;
  checkedAt: number;
  readonly lines: Map<number, Surroundings | undefined>;
}

export class Sources {
  readonly #files = new Recent<SourceFile>(CACHED_FILES);
  readonly #trees = new Recent<Node | null>(CACHED_TREES);

  /**
   * What stood around a frame of a call that started at `time`. It is `undefined` if the file is not at hand, does not
   * parse, has changed since then, or has no call on that line.
   */
  around({ file: path, line }: Frame, time: number): Surroundings | undefined {
    const file = this.#fileAt(path, time);
    if (file.changedAt > time || !(line > 0)) return undefined;
    if (!file.lines.has(line)) {
      const tree = this.#trees.getOrMake(`${file.changedAt} ${path}`, () => readTree(path, file.changedAt));
      file.lines.set(line, tree ? surroundingsAt(tree, line) : undefined);
    }
    return file.lines.get(line);
  }

  /** A call from after the last look may come from an edit, as under a dev server. */
  #fileAt(path: string, time: number): SourceFile {
    const known = this.#files.get(path);
    if (known && time <= known.checkedAt) return known;
    const changedAt = changeTimeOf(path);
    const file = known?.changedAt === changedAt ? known : { changedAt, checkedAt: 0, lines: new Map() };
    file.checkedAt = Math.max(Date.now(), time + RECHECK_MS);
    this.#files.set(path, file);
    return file;
  }
}

function changeTimeOf(path: string): number {
  try {
    const stats = SOURCE_FILE.test(path) ? statSync(path, { throwIfNoEntry: false }) : undefined;
    return stats?.isFile() && stats.size <= LARGEST_FILE ? stats.mtimeMs : Number.POSITIVE_INFINITY;
  } catch {
    // The path is from another machine, where it may have been allowed.
    return Number.POSITIVE_INFINITY;
  }
}

function readTree(path: string, changedAt: number): Node | null {
  try {
    const text = readFileSync(path, 'utf8');
    return changeTimeOf(path) === changedAt ? parseProgram(text, path) : null;
  } catch {
    return null;
  }
}
