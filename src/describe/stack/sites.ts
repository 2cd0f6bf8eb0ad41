// Reads the current stack, and tells whose code each frame is.

const STACK_DEPTH = 64;

/** A function that is on the stack. Leaving out the frames above it spares V8 an object for each. */
export type Top = (...args: never[]) => unknown;

/** The current stack as V8's call sites, past any `prepareStackTrace` that the app has set. It starts beneath `top`. */
export function callSites(top?: Top): NodeJS.CallSite[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: NodeJS.CallSite[] } = {};
  try {
    Error.prepareStackTrace = asCallSites;
    Error.stackTraceLimit = STACK_DEPTH;
    Error.captureStackTrace(holder, top);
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

/** The file that this code runs from, as the stack names it. */
let ownFile: string | undefined;

/** Whether the file is the app's or a dependency's, and neither Node's nor this package's. */
export function isForeign(file: string | null | undefined): file is string {
  if (!file || file.startsWith('node:') || file.startsWith('wasm:')) return false;
  ownFile ??= callSites()[0]?.getFileName() ?? '';
  // A linked or unpacked copy is not under node_modules, so it goes by its folders: the built one, or the source's.
  const [, root, folder] = /^(.*[\\/])(dist|src(?=.describe.stack))[\\/]/.exec(ownFile) ?? [];
  if (root === undefined || !file.startsWith(root)) return file !== ownFile;
  return !(folder === 'dist' ? /^dist[\\/]/ : /^(?:src|hooks|entries)[\\/]/).test(file.slice(root.length));
}

function asCallSites(_: Error, sites: NodeJS.CallSite[]): NodeJS.CallSite[] {
  return sites;
}
