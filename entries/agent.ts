import { awaitFirstUse } from '../hooks/patching/first-use';
import { closeSubscribers, flushSubscribers, subscribe } from '../src/agent/delivery/audience';
import { flushNow } from '../src/agent/delivery/fanout';
import { keepModule } from '../src/agent/runtime/kept-module';
import { isExiting, watchCrashes } from '../src/agent/runtime/sudden-end';
import { scrubWarningsWith } from '../src/agent/runtime/warn';
import { currentClient, isSilenced, keepSilence, runSilenced, silence, withClient } from '../src/agent/scope/scope';
import { HOOK_NAMES, type Options } from '../src/contract/options';
import type { Subscriber, SubscriberObject } from '../src/contract/subscriber';

type Engine = typeof import('./engine');

/** Compiles the engine from text that was read at start-up. Where that cannot work, the engine is required at once. */
let compileEngine =
  keepModule<Engine>(typeof module === 'object' ? module : undefined, 'engine.js') ?? giving(require('./engine'));
let loaded: Engine | undefined;
/** The rest of an `initialize` that waits for the process to use HTTP. */
let deferred: (() => void) | undefined;
let stopAwaiting: (() => void) | undefined;
let stopWatchingCrashes: (() => void) | undefined;
let hasExited = false;
let initialized = false;
let current: Options = {};
/** What outlasts the app's own `initialize` and `shutdown`. */
let retained: { readonly subscriber?: SubscriberObject; readonly options: Options } = { options: {} };

function giving(ready: Engine): () => Engine {
  return () => ready;
}

function engine(): Engine {
  if (!loaded) {
    loaded = compileEngine();
    // This frees the text.
    compileEngine = giving(loaded);
  }
  const rest = deferred;
  deferred = undefined;
  rest?.();
  return loaded;
}

scrubWarningsWith((text) => engine().scrub(text));

function retain(subscriber: SubscriberObject | undefined, options: Options): void {
  retained = { ...retained, ...(subscriber && { subscriber }), options: { ...retained.options, ...options } };
  if (initialized) initialize(current);
  if (subscriber) subscribe(subscriber);
}

function initialize(options: Options = {}): void {
  // Any other option must be checked now, which takes the engine.
  const isPlain = (each: Options): boolean =>
    each?.constructor === Object &&
    Object.entries(each).every(
      ([name, value]) => (name === 'parents' || name === 'routesOnly') && typeof value === 'boolean',
    );
  const mayWait = !loaded && isPlain(options) && isPlain(retained.options);
  if (mayWait) stopAwaiting ??= awaitFirstUse(engine);
  if (mayWait && stopAwaiting) {
    const [own, variables] = [{ ...options }, { ...process.env }];
    deferred = () => engine().start(own, retained.options, variables);
  } else engine().start(options, retained.options);
  watchExit();
  current = options;
  initialized = true;
}

function shutdown(): Promise<void> {
  initialized = false;
  // Under `run` the options stay along with the hooks, so that what the app redacts stays out of the report.
  const keepsHooks = retained.subscriber !== undefined;
  loaded?.stop(keepsHooks);
  if (!keepsHooks) {
    process.off('exit', onExit);
    stopWatchingCrashes?.();
    stopAwaiting?.();
    deferred = stopAwaiting = stopWatchingCrashes = undefined;
  }
  return closeSubscribers(retained.subscriber);
}

function watchExit(): void {
  if (!process.listeners('exit').includes(onExit)) process.on('exit', onExit);
  stopWatchingCrashes ??= watchCrashes(() => hasExited || onExit());
}

function onExit(): void {
  hasExited = isExiting();
  endNow();
}

function endNow(): void {
  loaded?.endAll();
  flushNow();
}

/** The rules by which the preload's SDK sanitizes what it exports. */
export const redaction: Engine['redaction'] = () => engine().redaction();

const ownAgent = {
  hookNames: HOOK_NAMES,
  /** Throws what `initialize` would. */
  validate: (options: Options): void => engine().validate(options),
  initialize,
  isInitialized: (): boolean => initialized,
  /** For the preloads: the subscriber and these options stay, whatever the app's own code then sets or shuts down. */
  retain,
  // These two are what the `run` command of 0.1.0 calls. Its journal cannot match attempts to events here.
  requireCallers: (): void => retain(undefined, { caller: true }),
  subscribeUntilExit: (journal: SubscriberObject): void =>
    retain({ onEvent: (event) => journal.onEvent?.(event, undefined) }, {}),
  shutdown,
  /** For a signal that is about to kill the process, which then has no `exit` event. */
  endNow,
  flush: flushSubscribers,
  subscribe<State>(subscriber: Subscriber<State>): () => void {
    const unsubscribe = subscribe(subscriber);
    watchExit();
    return unsubscribe;
  },
  silence,
  /** For built-in subscribers: cheaper than `silence`. An older copy's agent may lack it. */
  runSilenced,
  keepSilence,
  isSilenced,
  withClient,
  currentClient,
  withParent: ((name, fn) => engine().withParent(name, fn)) as Engine['withParent'],
  nameParent: ((name) => engine().nameParent(name)) as Engine['nameParent'],
  redaction,
  instrument: ((client, fn) => engine().instrument(client, fn)) as Engine['instrument'],
  pending: (() => engine().pending()) as Engine['pending'],
  capture: ((fn, timeout) => engine().capture(fn, timeout)) as Engine['capture'],
};

/** Copies of other releases call these too, so a member may be added but never changed. */
type Agent = Omit<typeof ownAgent, AddedLater> & Partial<Pick<typeof ownAgent, AddedLater>>;
/** What the agent of an older copy may lack: 0.1.0 has none of these, 0.2.0 has the first two, and 0.3.0 the first four. */
type AddedLater = 'retain' | 'withParent' | 'endNow' | 'keepSilence' | 'flush' | 'nameParent' | 'redaction';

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
