// Reads the current stack, and tells whose code each frame is.

export const STACK_DEPTH = 64;

/** A function that is on the stack. Leaving out the frames above it spares V8 an object for each. */
export type Top = (...args: never[]) => unknown;

/** The `Error` and `Object` of a context that only this file knows. */
type PrivateContext = readonly [error: ErrorConstructor, object: ObjectConstructor];

const { runInNewContext } = process.getBuiltinModule('node:vm');
let privateContext: PrivateContext | undefined;

/**
 * V8 takes `prepareStackTrace` and `stackTraceLimit` from the context of the object that gets the stack. With a
 * context of our own, the app's are never read or written. They may be frozen, or accessors as with error-callsites.
 */
function createPrivateContext(): PrivateContext {
  const context: PrivateContext = runInNewContext('[Error, Object]');
  context[0].prepareStackTrace = (_, sites) => sites;
  context[0].stackTraceLimit = STACK_DEPTH;
  return context;
}

/** The current stack as V8's call sites. It starts beneath `top`. */
export function callSites(top?: Top): NodeJS.CallSite[] {
  try {
    privateContext ??= createPrivateContext();
    const holder: object = new privateContext[1]();
    privateContext[0].captureStackTrace(holder, top);
    const { stack } = holder as { stack?: unknown };
    // It is text when this runs inside a `prepareStackTrace`.
    return Array.isArray(stack) ? stack : [];
  } catch {
    // The stack is full.
    return [];
  }
}

/** Code that a dev server runs with `eval` has no file name, only the name in its `sourceURL` comment. */
export function scriptNameOf(site: NodeJS.CallSite): string {
  return site.getFileName() ?? site.getScriptNameOrSourceURL() ?? '';
}

/** The file that this code runs from, as the stack names it. */
let ownFile: string | undefined;

/** Whether the file is the app's or a dependency's, and neither Node's nor this package's. */
export function isForeign(file: string | null | undefined): file is string {
  if (!file || file.startsWith('node:') || file.startsWith('wasm:')) return false;
  ownFile ??= callSites()[0]?.getFileName() ?? '';
  // A linked or unpacked copy is not under node_modules, so it goes by its folders: the built one, or the source's.
  const [, root, folder] = /^(.*[\\/])(dist|src(?=.agent.describe.stack))[\\/]/.exec(ownFile) ?? [];
  if (root === undefined || !file.startsWith(root)) return file !== ownFile;
  return !(folder === 'dist' ? /^dist[\\/]/ : /^(?:src|hooks|entries)[\\/]/).test(file.slice(root.length));
}
