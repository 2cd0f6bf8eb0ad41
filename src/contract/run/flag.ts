// The flag that `run` puts in NODE_OPTIONS. It names the run's folder in the preload's own path:
//
//   --require=/app/node_modules/http-instrumentation/dist/run.<folder, encoded>/../run-preload.js
//
// A variable would not do, because task runners such as turbo drop those that they do not know. Neither would a preload
// inside that folder: a daemon outlives the folder, and its children could then not start. Node resolves `x/..` without
// looking for `x`. This file also runs in a Node that is too old for the agent, so it imports nothing.

/** What a shell looks for, to tell whether NODE_OPTIONS has the flag. */
export const FLAG_SIGN = '/../run-preload.';

/** For the run's own `node`: the pid that has come through it, or on Windows the flag. The preload removes it. */
export const SHIM_VARIABLE = 'HTTP_INSTRUMENTATION_RUN_SHIM';

/**
 * The run's own `node` sets this to ask the preload for the NODE_OPTIONS of the Node that it is about to start. It holds
 * `=` and the value so far, or `unset`, and the preload prints its answer in the same form.
 */
export const QUESTION_VARIABLE = 'HTTP_INSTRUMENTATION_RUN_QUESTION';

const REQUIRE_FLAG = /(?:^|\s+)(--require=(?:"(?:[^"\\]|\\.)*"|\S+))/g;
const FOLDER = /\/run\.([\w-]+)\/\.\.\/run-preload\./;

/** `name` is the preload's file in `preloadFolder`. */
export function makeFlag(preloadFolder: string, name: string, runFolder: string): string {
  const path = `${preloadFolder}/run.${Buffer.from(runFolder).toString('base64url')}/../${name}`;
  // NODE_OPTIONS reads a double-quoted value with backslash escapes.
  return `--require="${path.replace(/["\\]/g, '\\$&')}"`;
}

export function findFlag(nodeOptions = ''): string | undefined {
  return [...nodeOptions.matchAll(REQUIRE_FLAG)].find(([flag]) => FOLDER.test(flag))?.[1];
}

export function folderOf(flag: string): string {
  return Buffer.from(FOLDER.exec(flag)?.[1] ?? '', 'base64').toString();
}

/**
 * Puts the flag first, in place of that of any other run. Next 15 rewrites NODE_OPTIONS for its workers, and joins two
 * `--require` values into one path, unless the first is spelled with `=`. It then drops that one, which is put back.
 */
export function withFlag(flag: string, nodeOptions = ''): string {
  const others = withoutFlag(nodeOptions);
  return others ? `${flag} ${others}` : flag;
}

/** What the variable would be without `run`. If it has the flag alone, it would not be set. */
export function withoutFlag(nodeOptions: string | undefined): string | undefined {
  if (findFlag(nodeOptions) === undefined) return nodeOptions;
  return nodeOptions?.replace(REQUIRE_FLAG, (each) => (FOLDER.test(each) ? '' : each)).trim() || undefined;
}
