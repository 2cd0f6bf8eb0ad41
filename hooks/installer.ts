import { abandonCalls } from '../src/agent/calls/in-flight';
import { warnBlind } from '../src/agent/runtime/blind-spot';
import type { HookName, Options } from '../src/contract/options';
import { mapOneOrMany, refuse } from '../src/shared/validate';
import { takeCallersAboveNext } from './clients/fetch/next';
import { takeCallersOfLateSenders } from './clients/late-senders';
import { HOOKS } from './index';
import type { Hook } from './patching/hook';
import { guarded, Patches } from './patching/patches';
import { followTests } from './runners';
import { watchServers } from './servers';
import { watchQueues } from './servers/queues';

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
  if (hooks.length > 0) warnOfRuntime();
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

/** Bun and Deno have clients of their own behind Node's names. */
function warnOfRuntime(): void {
  if (process.versions.bun)
    warnBlind('Bun', 'calls of its built-in clients may be missed or misnamed; only Node is supported');
  if (process.versions.deno) warnBlind('Deno', 'calls of its built-in fetch are missed; only Node is supported');
}

/** What is no client's hook. */
const optional = new Map<(patches: Patches) => void, Patches>();

/** With no options, it takes all of them off. */
export function installOptional(options?: Pick<Options, 'parents' | 'caller'>): void {
  const { parents = false, caller = false } = options ?? {};
  for (const [install, isWanted] of [
    [watchQueues, options !== undefined],
    [watchServers, parents],
    [takeCallersAboveNext, caller],
    [takeCallersOfLateSenders, caller],
    [followTests, caller],
  ] as const) {
    if (isWanted === optional.has(install)) continue;
    optional.get(install)?.undo();
    optional.delete(install);
    if (!isWanted) continue;
    const patches = new Patches();
    optional.set(install, patches);
    guarded(() => install(patches));
  }
}
