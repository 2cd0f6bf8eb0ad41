// From a place in the file that Node runs to the place in its source.
import { Buffer, URL } from '../../base/builtins';
import type { Frame } from '../../contract/event';

/** Lines and columns count from 1. `undefined` where there is no map, or it says nothing of the place. */
export type Mapper = (line: number, column: number) => Frame | undefined;

type Lookup = (line: number, column: number) => { source?: string | null; line?: number | null };

/** A larger one would stop the app for too long while it is parsed. */
const LARGEST_MAP = 32 * 1024 * 1024;
const MAP_COMMENT = '//# sourceMappingURL=';

/** `name` is the file as the stack gives it. Its map is read once, here. */
export function mapperFor(name: string, file: string): Mapper {
  try {
    const found = fromNode(name) ?? fromDisk(file);
    if (!found) return () => undefined;
    return (line, column) => {
      try {
        const place = found(line, column);
        const source = place.source && toPath(place.source, file);
        return source && place.line ? { file: source, line: place.line } : undefined;
      } catch {
        return undefined;
      }
    };
  } catch {
    // A missing or broken map leaves the place as it is.
    return () => undefined;
  }
}

/** Node has the maps of code that is compiled in memory, as by tsx, but only while source maps are on. */
function fromNode(name: string): Lookup | undefined {
  const map = process.getBuiltinModule('node:module').findSourceMap(name);
  // It leaves the sources of a map in sections unresolved.
  if (!map || 'sections' in map.payload) return undefined;
  return (line, column) => {
    const { originalSource, originalLine, generatedLine } = map.findEntry(
      line - 1,
      column - 1,
    ) as import('node:module').SourceMapping;
    return generatedLine === line - 1 ? { source: originalSource, line: originalLine + 1 } : {};
  };
}

/** Turning Node's maps on would change the app's own stack traces. */
function fromDisk(file: string): Lookup | undefined {
  const { fileURLToPath, pathToFileURL } = process.getBuiltinModule('node:url');
  const code = readBounded(file);
  const at = code.lastIndexOf(MAP_COMMENT);
  if (at === -1 || !/^\S+\s*$/.test(code.slice(at + MAP_COMMENT.length))) return undefined;
  const reference = code.slice(at + MAP_COMMENT.length).trim();
  const isInline = reference.startsWith('data:');
  const url = isInline ? pathToFileURL(file) : new URL(reference, pathToFileURL(file));
  const json = isInline
    ? Buffer.from(reference.slice(reference.indexOf(',') + 1), 'base64').toString()
    : readBounded(fileURLToPath(url));

  const { AnyMap, originalPositionFor } =
    require('@jridgewell/trace-mapping') as typeof import('@jridgewell/trace-mapping');
  // The sources' text is most of a map, and is not needed.
  const map = new AnyMap(
    JSON.parse(json, (key, value) => (key === 'sourcesContent' ? undefined : value)),
    url.href,
  );
  return (line, column) => originalPositionFor(map, { line, column: column - 1 });
}

function readBounded(file: string): string {
  const fs = process.getBuiltinModule('node:fs');
  const stats = fs.statSync(file);
  return stats.isFile() && stats.size <= LARGEST_MAP ? fs.readFileSync(file, 'utf8') : '';
}

/** `undefined` for a module that the bundler made up. */
function toPath(source: string, built: string): string | undefined {
  const path = process.getBuiltinModule('node:path');
  const { existsSync } = process.getBuiltinModule('node:fs');
  if (source.startsWith('file:')) return process.getBuiltinModule('node:url').fileURLToPath(source);
  const inProject = /^(?:webpack:\/\/[^/]*\/|turbopack:\/\/\/\[project\]\/)([^?]+)/.exec(source)?.[1];
  if (inProject === undefined)
    return /^[\w-]{2,}:/.test(source) ? undefined : path.resolve(path.dirname(built), source);
  // Such a name starts at the project's root, which is some folder above the build.
  for (let folder = path.dirname(built); ; folder = path.dirname(folder)) {
    const candidate = path.join(folder, decodeURIComponent(inProject));
    if (existsSync(candidate)) return candidate;
    if (folder === path.dirname(folder)) return inProject.includes('node_modules') ? inProject : undefined;
  }
}
