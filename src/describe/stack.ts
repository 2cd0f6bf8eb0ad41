// Reads the current stack, and tells whose code each frame is.

const STACK_DEPTH = 64;

/** The current stack as V8's call sites, past any `prepareStackTrace` that the app has set. */
export function callSites(): NodeJS.CallSite[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: NodeJS.CallSite[] } = {};
  try {
    Error.prepareStackTrace = (_, sites) => sites;
    Error.stackTraceLimit = STACK_DEPTH;
    Error.captureStackTrace(holder);
    return Array.isArray(holder.stack) ? holder.stack : [];
  } catch {
    // `Error` is read-only under --frozen-intrinsics.
    return [];
  } finally {
    Reflect.set(Error, 'prepareStackTrace', prepareStackTrace);
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  }
}

/** The last `node_modules` counts: pnpm and nested installs put the real name after it. */
export function packageOf(file: string): string | undefined {
  const at = file.lastIndexOf('node_modules');
  if (at === -1) return undefined;
  return /^node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/.][^\\/]*)[\\/]/.exec(file.slice(at))?.[1]?.replace('\\', '/');
}

let ownPrefix: string | undefined;

/** The frames of the app and its dependencies: those of Node and of this package are left out. */
export function foreignSites(sites: readonly NodeJS.CallSite[]): NodeJS.CallSite[] {
  // A linked or unpacked copy of this package is not under node_modules, so it goes by its folder.
  ownPrefix ??= sites[0]
    ?.getFileName()
    ?.replace(/(?<=[\\/]dist[\\/])[^\\/]+$|(?<=[\\/])src[\\/]describe[\\/]stack\.ts$/, '');
  return sites.filter((site) => {
    const file = site.getFileName();
    return file && !/^(?:node|wasm):/.test(file) && !isOwn(file, ownPrefix ?? '');
  });
}

/** Run from its source, the package has more than one folder, beside those of its tests. */
function isOwn(file: string, prefix: string): boolean {
  if (!file.startsWith(prefix)) return false;
  return file === prefix || /dist.$/.test(prefix) || /^(?:src|hooks|entries)[\\/]/.test(file.slice(prefix.length));
}
