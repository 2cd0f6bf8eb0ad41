// Mocks that replace a client, or sit inside it, leave no trace in Node's HTTP. They show only as they are loaded.

import { callSites } from '../../src/agent/describe/stack/sites';
import { existsSync } from '../../src/shared/files';
import type { Patches } from '../patching/patches';
import { jestRuntimes, ownValue, realms } from './realms';

type Notice = (name: string) => void;

/** The parts of Node's CommonJS loader that are read here. */
interface Loader {
  readonly prototype: object;
  readonly _cache: NodeJS.Dict<NodeJS.Module>;
  _nodeModulePaths(folder: string): string[];
}

const LIBRARIES = ['fetch-mock', 'axios-mock-adapter', 'moxios', 'jest-mock-axios', 'aws-sdk-client-mock'];
const LIBRARY = new RegExp(String.raw`(?:^|node_modules[\\/])(${LIBRARIES.join('|')})(?:[\\/]|$)`);
const CLIENT = /^(?:node:)?(axios|got|ky|undici|node-fetch|cross-fetch|superagent|needle|request|https?|http2)$/;
/** The one CommonJS module that fetch-mock 12 imports. It shows even where a loader's own thread resolves imports. */
const FETCH_MOCKS_HELPER = /glob-to-regexp[\\/]index\.js$/;

export function watchMockLibraries(patches: Patches, notice: Notice): void {
  const loader = process.getBuiltinModule('node:module') as unknown as Loader;
  patches.before(loader.prototype, '_compile', (module: NodeJS.Module, _, file: string) => {
    noticeLibrary(file, notice);
    if (FETCH_MOCKS_HELPER.test(file) && isImportedByFetchMock(loader, module)) notice('fetch-mock');
  });
  if (isAnyInstalled(loader)) watchImports(patches, notice);

  const isVitest = Boolean(process.env.VITEST);
  realms.claim(patches, ({ realm }) => {
    if (realm !== globalThis && patches.isNew(realm, watchJest)) watchJest(patches, notice);
    if (isVitest) watchVitest(patches, ownValue(realm, '__vitest_mocker__'), notice);
    return undefined;
  });
}

function isAnyInstalled(loader: Loader): boolean {
  try {
    const folders = loader._nodeModulePaths(process.cwd());
    return folders.some((folder) => LIBRARIES.some((library) => existsSync(`${folder}/${library}`)));
  } catch {
    // The working folder has been removed.
    return false;
  }
}

/**
 * Nothing announces an ES module, and a loader hook would change how the app loads. But Node 20 to 26 pass the file
 * of each import through `path.resolve`. So do linters and bundlers, which load nothing, so the stack decides.
 */
function watchImports(patches: Patches, notice: Notice): void {
  patches.before(process.getBuiltinModule('node:path'), 'resolve', (_, file: unknown) => {
    if (typeof file !== 'string' || !file.includes('node_modules') || !LIBRARY.test(file)) return;
    if (callSites().some((site) => site.getFileName() === 'node:internal/modules/esm/resolve'))
      noticeLibrary(file, notice);
  });
}

/** `name` is a file, or what was given to `require`. */
function noticeLibrary(name: string, notice: Notice): void {
  const library = LIBRARY.exec(name)?.[1];
  if (library) notice(library);
}

function noticeModuleMock(name: string, notice: Notice): void {
  const client = CLIENT.exec(name)?.[1];
  if (client) notice(`a module mock of ${client}`);
}

/** Other packages, such as webpack, use the helper too, but they `require` it. */
function isImportedByFetchMock({ _cache: cache }: Loader, helper: NodeJS.Module): boolean {
  if (Object.values(cache).some((module) => module?.children?.includes(helper))) return false;
  return existsSync(helper.filename.replace(FETCH_MOCKS_HELPER, 'fetch-mock')) || existsSync('node_modules/fetch-mock');
}

/** Jest loads a test's modules itself. */
function watchJest(patches: Patches, notice: Notice): void {
  for (const runtime of jestRuntimes()) {
    if (!patches.isNew(runtime)) continue;
    patches.before(runtime, 'requireModuleOrMock', (_, from: string, name: string) => {
      noticeLibrary(from, notice);
      noticeLibrary(name, notice);
      // A file in the root's `__mocks__` replaces a package without any call of `jest.mock`.
      const hasFile = CLIENT.test(name) && ['js', 'ts'].some((ending) => existsSync(`__mocks__/${name}.${ending}`));
      if (hasFile && !process.getBuiltinModule(name)) noticeModuleMock(name, notice);
    });
    // The first is Jest 29's, and the second Jest 30's.
    for (const method of ['requireMock', '_requireMockWithId'])
      patches.before(runtime, method, (_, __, name: string) => noticeModuleMock(name, notice));
  }
}

function watchVitest(patches: Patches, mocker: unknown, notice: Notice): void {
  if (typeof mocker !== 'object' || !mocker || !patches.isNew(mocker)) return;
  patches.before(patches.transient(mocker), 'queueMock', (_, name: string, __, [, , options]) => {
    // With `{ spy: true }` the real client still runs.
    if (!(options as { spy?: boolean } | undefined)?.spy) noticeModuleMock(name, notice);
  });
}
