// Finds what can vouch for the lines of one script. In order:
//   1. Node's own map of it, which Node has while source maps are on: tsx, Next.js, Vite's `runner`.
//   2. Its file, if that is the very code that runs, with the map that the file names.
//   3. The tool that changed it in memory: Jest, ts-node, Vitest, Vite's `ssrLoadModule`.
//   4. Its file, if the change moved nothing, as when Node strips types.
import type { Frame } from '../../../contract/event';
import { DiskFile, stampOf } from './disk-file';
import { askV8 } from './evaluated';
import { type Mapper, mapperOf } from './source-maps';
import {
  askJestsSourceMapSupport,
  askSourceMapSupport,
  askStackFormatter,
  askVitest,
  isInstrumentedByNyc,
  loadedModule,
} from './tools';

/** In the code that runs. `line` and `column` count from 1, and `offset` from 0. */
interface Position {
  readonly line: number;
  readonly column: number;
  readonly offset: number;
}

/** One version of a script's code. */
export interface Code {
  /** As the stack gives it. */
  readonly name: string;
  /** The path in `name`, if it has one. */
  readonly path: string | undefined;
  /** V8's SHA-256 of the code. */
  readonly hash: string;
  readonly isEval: boolean;
  /** Whether other code has run under this name. */
  readonly isReloaded: boolean;
}

export interface Locator {
  /** A frame in the source, or the script's own line where that can be vouched for, or else nothing. */
  locate(position: Position): Frame | number | undefined;
  /** Whether the same code has been loaded again with another map. */
  readonly isOutdated?: (() => boolean) | undefined;
}

const { findSourceMap } = process.getBuiltinModule('node:module');

export function locatorFor(code: Code): Locator {
  const { name, path, isEval } = code;
  if (path !== undefined && isInstrumentedByNyc(path)) return { locate: () => undefined };
  const nodes = attempt(() => fromNode(code));
  if (nodes) return nodes;
  // Text that was given to Node as it is: `node -e`, a `data:` module, or a script of node:vm.
  if (path === undefined) return { locate: ({ line }) => (isEval || /^[\w-]+:\/\//.test(name) ? undefined : line) };
  const disk = DiskFile.read(path);
  const shift = disk?.shiftIn(code.hash);
  return disk && shift !== undefined ? fromDisk(code, disk, shift) : fromTools(code, path, disk);
}

/** Node keeps the map of the latest code of each name. */
function fromNode(code: Code): Locator | undefined {
  const map = findSourceMap(code.name);
  if (!map) return undefined;
  const mapper = mapperOf(map.payload, code.path ?? code.name);
  const { lineLengths } = map as { readonly lineLengths?: readonly number[] };
  return {
    locate(position) {
      if (lineLengths && !isAtItsOffset(position, lineLengths)) return undefined;
      return attempt(() => mapper(position.line, position.column)) ?? (isOnDisk(code) ? position.line : undefined);
    },
    isOutdated: watchMap(code, () => findSourceMap(code.name)),
  };
}

function fromDisk(code: Code, disk: DiskFile, shift: number): Locator {
  const map = disk.readMap();
  const mapper = map && attempt(() => mapperOf(map.json, map.file));
  const mapFile = map?.file === code.path ? undefined : map?.file;
  return {
    locate: mappedOrOwn(mapper, shift),
    isOutdated: mapFile === undefined ? undefined : watchMap(code, stampOf.bind(undefined, mapFile)),
  };
}

/** A function of its own, so that what it gives does not keep the text of the file and its map alive. */
function mappedOrOwn(mapper: Mapper | undefined, shift: number): Locator['locate'] {
  return ({ line, column }) => attempt(() => mapper?.(line, line === 1 ? column - shift : column)) ?? line;
}

function fromTools({ name, hash, isEval, isReloaded }: Code, path: string, disk: DiskFile | undefined): Locator {
  const mapper =
    attempt(() => askVitest(name, path)) ??
    attempt(() => askSourceMapSupport(path, disk?.readMap()?.json)) ??
    (isReloaded ? undefined : attempt(() => askJestsSourceMapSupport(name))) ??
    attempt(() => askStackFormatter(name, isReloaded || disk?.isBuilt === true));
  const lineLengths = disk?.lineLengths();
  return {
    locate(position) {
      const { line, column } = position;
      const frame = attempt(() => mapper?.(line, column));
      if (frame) return frame;
      if (isEval) return disk && attempt(() => askV8(path, hash)?.(line, column));
      // Every first line starts at offset 0, so that proves nothing unless the file has no other.
      const isTelling = line > 1 || lineLengths?.slice(1).every((length) => length === 0);
      return lineLengths && isTelling && isAtItsOffset(position, lineLengths) ? line : undefined;
    },
  };
}

/** Whether a text with these lines has the position's line and column at the position's offset. */
function isAtItsOffset({ line, column, offset }: Position, lineLengths: readonly number[]): boolean {
  let start = 0;
  for (let index = 0; index < line - 1; index++) start += (lineLengths[index] ?? Number.NaN) + 1;
  return start + column - 1 === offset && column <= (lineLengths[line - 1] ?? 0) + 1;
}

function isOnDisk({ path, hash }: Code): boolean {
  return path !== undefined && DiskFile.read(path)?.shiftIn(hash) !== undefined;
}

/**
 * An edit to comments or types changes a map and not the code, so the code's hash does not show it. `stamp` gives a
 * value that changes with the map. It is not asked for while the module in `require.cache` is still the same one.
 */
function watchMap(code: Code, stamp: () => unknown): (() => boolean) | undefined {
  const { name, path, isEval } = code;
  // An ES module can be loaded again only under another name, and evaluated code holds its own map.
  if (path === undefined || isEval || name.startsWith('file:')) return undefined;
  const first = loadedModule(path);
  const known = first && new WeakRef(first);
  let latest = stamp();
  return () => {
    const loaded = loadedModule(path);
    if ((loaded && loaded === known?.deref()) || stamp() === latest) return false;
    latest = stamp();
    return isOnDisk(code);
  };
}

/** A broken map, or a tool that throws, vouches for nothing. */
function attempt<Result>(ask: () => Result): Result | undefined {
  try {
    return ask();
  } catch {
    return undefined;
  }
}
