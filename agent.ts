import { HOOKS } from './hooks';
import { chooseHooks, installHooks } from './hooks/installer';
import { closeSubscribers, subscribe } from './src/core/audience';
import { capture } from './src/core/capture';
import { flushNow } from './src/core/fanout';
import { abandonCalls, pending, stopWatching, watchSlowCalls } from './src/core/in-flight';
import { instrument } from './src/core/instrument';
import type { Options } from './src/core/options';
import { currentClient, isSilenced, runSilenced, silence, withClient } from './src/core/scope';
import { applySettings, compileSettings } from './src/core/settings';
import type { Subscriber, SubscriberObject } from './src/core/subscriber';

let initialized = false;
let callersRequired = false;
let lasting: SubscriberObject | undefined;

function initialize(options: Options = {}): void {
  const settings = compileSettings(options);
  const hooks = chooseHooks(options);
  applySettings(callersRequired ? { ...settings, caller: true } : settings);
  installHooks(hooks);
  watchSlowCalls(settings.slowAfter);
  watchExit();
  initialized = true;
}

function shutdown(): Promise<void> {
  initialized = false;
  abandonCalls();
  stopWatching();
  // Under `run` the options stay along with the hooks, so that what the app redacts stays out of the report.
  if (!lasting) {
    process.off('exit', onExit);
    installHooks([]);
    applySettings(undefined);
  }
  return closeSubscribers(lasting);
}

function watchExit(): void {
  if (!process.listeners('exit').includes(onExit)) process.on('exit', onExit);
}

function onExit(): void {
  abandonCalls();
  flushNow();
}

const ownAgent = {
  hookNames: HOOKS.map((hook) => hook.name),
  /** Throws what `initialize` would. */
  validate(options: Options): void {
    compileSettings(options);
    chooseHooks(options);
  },
  initialize,
  isInitialized: (): boolean => initialized,
  /** For the `run` command, whose report needs callers whatever options the app then sets. */
  requireCallers(): void {
    callersRequired = true;
  },
  /** For the `run` command, which must go on seeing requests after the app's own `shutdown()`. */
  subscribeUntilExit(subscriber: SubscriberObject): void {
    lasting = subscriber;
    subscribe(subscriber);
  },
  shutdown,
  subscribe<State>(subscriber: Subscriber<State>): () => void {
    const unsubscribe = subscribe(subscriber);
    watchExit();
    return unsubscribe;
  },
  silence,
  /** For built-in subscribers: cheaper than `silence`. An older copy's agent may lack it. */
  runSilenced,
  isSilenced,
  withClient,
  currentClient,
  instrument,
  pending,
  capture,
};

/** Copies of other releases call these too, so a member may be added but never changed. */
export type Agent = typeof ownAgent;

const SHARED_AGENT = Symbol.for('http-instrumentation.agent');
/** A built-in module is the one object that even Jest's sandboxes share. */
const registry = process.getBuiltinModule('node:diagnostics_channel') as unknown as {
  readonly channel: unknown;
  readonly [SHARED_AGENT]?: Agent;
};
let resolved: Agent | undefined;

/** The process's one agent: that of the first copy of this package to be used. */
export function agent(): Agent {
  resolved ??= resolveAgent();
  return resolved;
}

function resolveAgent(): Agent {
  const existing = registry[SHARED_AGENT];
  if (existing && !isFromEarlierSandbox(existing)) return existing;
  // Its test file is over. Left in place, its hooks would stack and keep that sandbox alive.
  void existing?.shutdown();
  Object.defineProperty(registry, SHARED_AGENT, { value: ownAgent, configurable: true });
  return ownAgent;
}

function isFromEarlierSandbox(existing: Agent): boolean {
  const realm = Object.getPrototypeOf(existing.initialize);
  return realm !== Function.prototype && realm !== Object.getPrototypeOf(registry.channel);
}
