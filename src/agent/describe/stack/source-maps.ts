// Reads a source map: from a position in the code that Node runs to a line in its source.
import { AnyMap, originalPositionFor } from '@jridgewell/trace-mapping';
import type { Frame } from '../../../contract/event';
import { Buffer, URL } from '../../../shared/builtins';
import { existsSync } from '../../../shared/files';

/** Lines and columns count from 1. Gives `undefined` where the map says nothing of the position. */
export type Mapper = (line: number, column: number) => Frame | undefined;

const { dirname, isAbsolute, join, resolve } = process.getBuiltinModule('node:path');
const { fileURLToPath, pathToFileURL } = process.getBuiltinModule('node:url');

/** A source that webpack or Turbopack names from the project's root. */
const IN_PROJECT = /^(?:webpack:\/\/[^/]*\/|turbopack:\/\/\/\[project\]\/)([^?]+)/;

/** `map` is JSON or its parsed value, and `home` is the file that its sources are relative to. Throws if it is broken. */
export function mapperOf(map: string | object, home: string): Mapper {
  // The sources' text is most of a map, and is not needed.
  const parsed =
    typeof map === 'string' ? JSON.parse(map, (key, value) => (key === 'sourcesContent' ? undefined : value)) : map;
  // Relative sources stay relative here. They are paths, in which `#` and `%` mean nothing, as often as they are URLs.
  const traced = new AnyMap(parsed);
  return (line, column) => {
    const found = originalPositionFor(traced, { line, column: Math.max(column - 1, 0) });
    const file = found.source && toPath(found.source, home);
    return file && found.line ? { file, line: found.line } : undefined;
  };
}

/** The JSON in a `data:` URL. */
export function inlineMapOf(url: string): string {
  const comma = url.indexOf(',');
  const content = url.slice(comma + 1);
  return url.slice(0, comma).endsWith(';base64')
    ? Buffer.from(content, 'base64').toString()
    : decodeURIComponent(content);
}

/** `undefined` for a module that the bundler made up. */
function toPath(source: string, home: string): string | undefined {
  if (source.startsWith('file:')) return fileURLToPath(source);
  const inProject = IN_PROJECT.exec(source)?.[1];
  if (inProject !== undefined) return findAbove(home, inProject);
  if (/^[\w-]{2,}:/.test(source) || !isAbsolute(home)) return undefined;
  const asPath = resolve(dirname(home), source);
  return existsSync(asPath) || !/[%?]/.test(source) ? asPath : fileURLToPath(new URL(source, pathToFileURL(home)));
}

/** The project's root is some folder above the build. */
function findAbove(home: string, inProject: string): string | undefined {
  for (let folder = dirname(home); ; folder = dirname(folder)) {
    const candidate = join(folder, decodeURIComponent(inProject));
    if (existsSync(candidate)) return candidate;
    if (folder === dirname(folder)) return inProject.includes('node_modules') ? inProject : undefined;
  }
}
