// Asks the tools that change code in memory for their source maps. Only a tool's own code is called,
// never a `prepareStackTrace` of the app's, and no spy on `fs` sees what the tool reads.
import { existsSync, readText } from '../../../shared/files';
import { type Mapper, mapperOf } from './source-maps';

/** source-map-support 0.5, which Jest 29 and @babel/register use, and ts-node's fork of it. */
interface SourceMapSupport {
  retrieveSourceMap?(file: string): { readonly url?: string; readonly map?: string | object } | null;
  wrapCallSite?(site: AskedSite): AskedSite;
}

/** A position in a source. Lines and columns count from 1. */
interface Found {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

/** `globalThis.__vitest_worker__` in Vitest 4. */
interface VitestWorker {
  readonly evaluatedModules?: { getModuleSourceMapById(id: string): { readonly map: object } | null };
}

type ModuleCache = Readonly<Record<string, Partial<NodeJS.Module> | undefined>>;
type StackFormatter = (error: object, sites: readonly object[]) => unknown;

const SOURCE_MAP_SUPPORT = /[\\/]source-map-support[\\/]source-map-support\.js$/;
const JEST_RUNNER = /[\\/]jest-runner[\\/]build[\\/](?:index|runTest|testWorker)\.js$/;
const JEST_SOURCE_MAP = /[\\/]@jest[\\/]source-map[\\/]/;
/** Further right than any real column, so that a formatter which has a map gives back another. */
const FAR_COLUMN = 2 ** 30;
const MAX_SEARCHED_MODULES = 20_000;

const fs = process.getBuiltinModule('node:fs');
const nodeModule = process.getBuiltinModule('node:module') as { readonly _cache?: ModuleCache };
const { isAbsolute } = process.getBuiltinModule('node:path');
const { fileURLToPath } = process.getBuiltinModule('node:url');
const { runInThisContext } = process.getBuiltinModule('node:vm');
const { toString: sourceOf } = Function.prototype;

/** The CommonJS module that is loaded from `file` now. */
export function loadedModule(file: string): ModuleCache[string] {
  return nodeModule._cache?.[file];
}

/** The files of the CommonJS modules that were loaded first. A tool is loaded before the code that it runs. */
export function loadedFiles(): string[] {
  return Object.keys(nodeModule._cache ?? {}).slice(0, MAX_SEARCHED_MODULES);
}

function loadedExports(file: RegExp): object[] {
  return loadedFiles().flatMap((name) => (file.test(name) ? [Object(loadedModule(name)?.exports)] : []));
}

/** nyc instruments code last, after any other tool has made its map, and keeps no map of its own change. */
export function isInstrumentedByNyc(file: string): boolean {
  const coverage = ownValue(globalThis, '__coverage__') as Record<string, unknown> | undefined;
  return process.env.NYC_CONFIG !== undefined && coverage?.[file] !== undefined;
}

/** `mapOnDisk` is what source-map-support falls back on. It describes the file, and not the changed code. */
export function askSourceMapSupport(file: string, mapOnDisk: string | undefined): Mapper | undefined {
  for (const support of loadedExports(SOURCE_MAP_SUPPORT) as SourceMapSupport[]) {
    const map = withoutSpies(() => support.retrieveSourceMap?.(file))?.map;
    if (map && map !== mapOnDisk) return mapperOf(map, file);
  }
  return undefined;
}

/**
 * Up to 30.4, Jest resets source-map-support after each test file, and `retrieveSourceMap` then finds nothing any more.
 * `wrapCallSite` still does. It keeps the first map that it reads for a file, so it is wrong for a file that has changed.
 */
export function askJestsSourceMapSupport(name: string): Mapper | undefined {
  // Other tools may have loaded copies too, so it is looked for among the modules that Jest's runner has required.
  const runner = loadedFiles().filter((file) => JEST_RUNNER.test(file));
  const required = runner.flatMap((file) => loadedModule(file)?.children?.slice(0, MAX_SEARCHED_MODULES) ?? []);
  const jests = required.find(({ filename }) => SOURCE_MAP_SUPPORT.test(filename))?.exports as
    | SourceMapSupport
    | undefined;
  return (
    jests &&
    withoutEchoes((line, column) => {
      const site = withoutSpies(() => jests.wrapCallSite?.(new AskedSite(name, line, column)));
      return site && { file: site.getFileName(), line: site.getLineNumber(), column: site.getColumnNumber() };
    })
  );
}

export function askVitest(name: string, file: string): Mapper | undefined {
  const worker = ownValue(globalThis, '__vitest_worker__') as VitestWorker | undefined;
  const map = worker?.evaluatedModules?.getModuleSourceMapById(name)?.map;
  return map && mapperOf(map, file);
}

/** The last that was seen. An app may put its own in its place at any time. */
let toolsFormatter: StackFormatter | undefined;

/**
 * Some tools show their maps only through their `prepareStackTrace`. Jest 30.5 has one of its own. Those of vite-node,
 * Vitest's vm pools and tools that bundle source-map-support are copies of that package's, and are known by their text.
 */
function isToolsFormatter(format: unknown): format is StackFormatter {
  if (typeof format !== 'function') return false;
  // Babel lays the second over Jest's when it first compiles a file.
  if (format.name === 'bound formatStackTrace' || format.name === 'stackTraceRewriter')
    return loadedExports(JEST_SOURCE_MAP).some((exports) => 'SourceMapSupport' in exports);
  return /\bwrapCallSite(?:\$\d)?\(stack\[i\], state\)/.test(sourceOf.call(format));
}

/** `hasOtherMap` says that the file has had another map than the one wanted: an earlier one, or one on disk. */
export function askStackFormatter(name: string, hasOtherMap: boolean): Mapper | undefined {
  // Inside Jest's sandbox, the global `Error` is not the one that has Jest's formatter.
  for (const owner of [Error, runInThisContext('Error')]) {
    const current = ownValue(owner, 'prepareStackTrace');
    if (isToolsFormatter(current)) toolsFormatter = current;
  }
  const format = toolsFormatter;
  // The copies that have this switch keep the first map that they read for a file, and may take it from disk.
  if (!format || (hasOtherMap && sourceOf.call(format).includes('emptyCacheBetweenOperations'))) return undefined;

  return withoutEchoes((line, column) => {
    const text = withoutSpies(() => format({}, [new AskedSite(name, line, column)]));
    const [, file, foundLine, foundColumn] = /\n {4}at (?:[^\s/\\]+ \()?(.+):(\d+):(\d+)\)?$/.exec(String(text)) ?? [];
    return file ? { file, line: Number(foundLine), column: Number(foundColumn) } : undefined;
  });
}

function withoutEchoes(ask: (line: number, column: number) => Found | undefined): Mapper {
  return (line, column) => {
    const found = ask(line, column);
    // A tool with no map gives the position back, which could also be the right answer.
    const isEcho = found?.line === line && found.column === column && ask(line, FAR_COLUMN)?.column === FAR_COLUMN;
    if (isEcho) return undefined;
    const file = found?.file.startsWith('file:') ? fileURLToPath(found.file) : found?.file;
    return found && file && isAbsolute(file) ? { file, line: found.line } : undefined;
  };
}

/** A call site of no function, which a formatter prints as `file:line:column`, or with a name from the map before that. */
class AskedSite {
  constructor(
    private readonly name: string,
    private readonly line: number,
    private readonly column: number,
  ) {}

  getFileName(): string {
    return this.name;
  }
  getScriptNameOrSourceURL(): string {
    return this.name;
  }
  getLineNumber(): number {
    return this.line;
  }
  getColumnNumber(): number {
    return this.column;
  }
  getFunctionName(): null {
    return null;
  }
  isToplevel(): boolean {
    return true;
  }
  isConstructor(): boolean {
    return false;
  }
  isNative(): boolean {
    return false;
  }
  isAsync(): boolean {
    return false;
  }
  isEval(): boolean {
    return false;
  }
}

/** Runs no getter of the app's. */
function ownValue(owner: object, name: string): unknown {
  return Object.getOwnPropertyDescriptor(owner, name)?.value;
}

/** A tool may read files with `fs`, which a test may have stubbed. While it runs, it gets the agent's functions. */
function withoutSpies<Result>(ask: () => Result): Result {
  const replaced = Object.entries({ existsSync, readFileSync: readText }).flatMap(([name, value]) => {
    const descriptor = Object.getOwnPropertyDescriptor(fs, name);
    return descriptor && Reflect.defineProperty(fs, name, { value }) ? [{ name, descriptor }] : [];
  });
  try {
    return ask();
  } finally {
    for (const { name, descriptor } of replaced) Object.defineProperty(fs, name, descriptor);
  }
}
