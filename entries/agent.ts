import { HOOKS } from '../hooks';
import { chooseHooks, installHooks, installOptional } from '../hooks/installer';
import { capture } from '../src/calls/capture';
import { abandonCalls, pending, stopWatching, watchSlowCalls } from '../src/calls/in-flight';
import { instrument } from '../src/calls/instrument';
import { closeParents } from '../src/calls/parent';
import { withParent } from '../src/calls/with-parent';
import type { Options } from '../src/contract/options';
import type { Subscriber, SubscriberObject } from '../src/contract/subscriber';
import { closeSubscribers, subscribe } from '../src/delivery/audience';
import { flushNow } from '../src/delivery/fanout';
import { applySettings, compileSettings } from '../src/describe/settings';
import { currentClient, isSilenced, runSilenced, silence, withClient } from '../src/scope/scope';

let initialized = false;
let current: Options = {};
/** What outlasts the app's own `initialize` and `shutdown`. */
let retained: { readonly subscriber?: SubscriberObject; readonly options: Options } = { options: {} };

function retain(subscriber: SubscriberObject | undefined, options: Options): void {
  retained = { ...retained, ...(subscriber && { subscriber }), options: { ...retained.options, ...options } };
  if (initialized) initialize(current);
  if (subscriber) subscribe(subscriber);
}

function initialize(options: Options = {}): void {
  const settings = compileSettings(options, retained.options);
  const hooks = chooseHooks(options);
  applySettings(settings);
  installHooks(hooks);
  installOptional(settings);
  watchSlowCalls(settings.slowAfter);
  watchExit();
  current = options;
  initialized = true;
}

function shutdown(): Promise<void> {
  initialized = false;
  abandonCalls();
  closeParents();
  stopWatching();
  // Under `run` the options stay along with the hooks, so that what the app redacts stays out of the report.
  if (!retained.subscriber) {
    process.off('exit', onExit);
    installOptional({});
    installHooks([]);
    applySettings(undefined);
  }
  return closeSubscribers(retained.subscriber);
}

function watchExit(): void {
  if (!process.listeners('exit').includes(onExit)) process.on('exit', onExit);
}

function onExit(): void {
  abandonCalls();
  closeParents();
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
  /** For the preloads: the subscriber and these options stay, whatever the app's own code then sets or shuts down. */
  retain,
  // These two are what the `run` command of 0.1.0 calls. Its journal cannot match attempts to events here.
  requireCallers: (): void => retain(undefined, { caller: true }),
  subscribeUntilExit: (journal: SubscriberObject): void =>
    retain({ onEvent: (event) => journal.onEvent?.(event, undefined) }, {}),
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
  withParent,
  currentClient,
  instrument,
  pending,
  capture,
};

/** Copies of other releases call these too, so a member may be added but never changed. */
type Agent = Omit<typeof ownAgent, SinceSecondRelease> & Partial<Pick<typeof ownAgent, SinceSecondRelease>>;
/** What the agent of a 0.1.0 copy lacks. */
type SinceSecondRelease = 'retain' | 'withParent';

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
