import { abandonCalls } from '../src/core/in-flight';
import type { HookName, Options } from '../src/core/options';
import { mapOneOrMany, refuse } from '../src/core/validate';
import { HOOKS } from './index';
import type { Hook } from './shared/hook';
import { guarded, Patches } from './shared/patches';

const installed = new Map<Hook, Patches>();

/** Throws on a name that is no hook's. */
export function chooseHooks({ only, except }: Options): readonly Hook[] {
  const wanted = mapOneOrMany('only', only, findHook);
  const unwanted = mapOneOrMany('except', except, findHook);
  return HOOKS.filter((hook) => (only === undefined || wanted.includes(hook)) && !unwanted.includes(hook));
}

function findHook(name: HookName, position: string): Hook {
  const hook = HOOKS.find((candidate) => candidate.name === name);
  return hook ?? refuse(position, `one of ${HOOKS.map((candidate) => candidate.name).join(', ')}`, name);
}

/** Makes these the installed hooks. New ones go in first, so a transport that stays is never unpatched. */
export function installHooks(hooks: readonly Hook[]): void {
  for (const hook of hooks) {
    if (installed.has(hook)) continue;
    const patches = new Patches();
    installed.set(hook, patches);
    guarded(() => hook.install(patches));
  }
  for (const [hook, patches] of installed) {
    if (hooks.includes(hook)) continue;
    installed.delete(hook);
    abandonCalls(hook.name);
    patches.undo();
  }
}
