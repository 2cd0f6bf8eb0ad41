// The part of the agent that observes and describes calls. It is most of the code, so it is a file of
// its own, which a process compiles only when it first uses HTTP.
import { chooseHooks, installHooks, installOptional } from '../hooks/installer';
import { abandonCalls, stopWatching, watchSlowCalls } from '../src/agent/calls/in-flight';
import { closeParents } from '../src/agent/calls/parent';
import { applySettings, compileSettings, currentSettings, type Settings } from '../src/agent/describe/settings';
import type { Options } from '../src/contract/options';

export { capture } from '../src/agent/calls/capture';
export { pending } from '../src/agent/calls/in-flight';
export { instrument } from '../src/agent/calls/instrument';
export { nameParent } from '../src/agent/calls/name-parent';
export { withParent } from '../src/agent/calls/with-parent';

let lastApplied: Settings | undefined;

/** Throws what `start` would. */
export function validate(options: Options): void {
  compileSettings(options);
  chooseHooks(options);
}

/** `earlier` has the variables as they were at `initialize`, if that was some time ago. */
export function start(options: Options, forced: Options, earlier?: NodeJS.ProcessEnv): void {
  const settings = compileSettings(options, forced);
  const hooks = chooseHooks(options);
  applySettings(settings);
  lastApplied = settings;
  settings.learnSecrets(earlier);
  installHooks(hooks);
  installOptional(settings);
  watchSlowCalls(settings.slowAfter);
}

/** Reports what is still going on as it stands. */
export function endAll(): void {
  abandonCalls();
  closeParents();
}

export function stop(keepsHooks: boolean): void {
  endAll();
  stopWatching();
  if (keepsHooks) return;
  installOptional();
  installHooks([]);
  applySettings(undefined);
}

/** For the SDK that the preload starts. It exports once more after `stop`, so this gives the rules that last held. */
export function redaction(): Pick<Settings, 'sanitizer' | 'routesOnly'> {
  return lastApplied ?? currentSettings();
}

export function scrub(text: string): string {
  return currentSettings().sanitizer.text(text);
}
