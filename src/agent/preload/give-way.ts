// Lets an OpenTelemetry SDK that the app starts, such as Sentry's, replace the one that the preload started.
//
// The API keeps one tracer provider, context manager and so on in a registry on `globalThis`, and refuses to
// fill a slot twice. Every registration first assigns the registry to its global again, and then checks the
// slot. So a read that follows such an assignment is a registration, and we answer it with "empty".
// Holds for @opentelemetry/api 1.7 to 1.10.
import type { Tracer, TracerProvider } from '@opentelemetry/api';
import { queueMicrotask } from '../../shared/builtins';
import { warnOnce } from '../runtime/warn';

const REGISTRY = Symbol.for('opentelemetry.js.api.1');
/** Before API 1.10, the logger provider has a global of its own. */
const LOGS = Symbol.for('io.opentelemetry.js.api.logs');
const SLOTS = ['trace', 'metrics', 'logs', 'context', 'propagation'] as const;
const ADVICE = 'use HTTP_INSTRUMENTATION_OTEL=api in place of sdk';

type Slot = (typeof SLOTS)[number];
type Registry = { trace?: TracerProvider } & { [Name in Exclude<Slot, 'trace'>]?: object };

const globals = globalThis as { [REGISTRY]?: Registry | undefined; [LOGS]?: unknown };

/** Runs `start`, and makes what it registers replaceable. */
export function startGivingWay(start: () => void): void {
  const [before, earlierLogs] = [{ ...globals[REGISTRY] }, globals[LOGS]];
  start();
  const ownLogs = earlierLogs === undefined ? globals[LOGS] : undefined;
  const giveSpans = (): void => {
    // The API's loggers keep working through our provider until the other SDK registers its own.
    if (ownLogs && globals[LOGS] === ownLogs) delete globals[LOGS];
    warnOnce(
      startGivingWay,
      'The app starts an OpenTelemetry SDK of its own, which gets the spans from now on',
      ADVICE,
    );
  };
  if (before.trace) giveSpans();
  const registry = globals[REGISTRY];
  if (!registry) return;
  const ours = SLOTS.filter((slot) => registry[slot] && !before[slot]);
  if (registry.trace && ours.includes('trace')) registry.trace = following(registry.trace);
  const isRegistering = watchRegistrations(registry);
  for (const slot of ours) makeReplaceable(registry, slot, isRegistering, slot === 'trace' ? giveSpans : () => {});
}

/** Gives the function that tells whether a registration has just begun. Any other use starts by reading the global. */
function watchRegistrations(registry: Registry): () => boolean {
  let current: Registry | undefined = registry;
  let hasBegun = false;
  Reflect.defineProperty(globalThis, REGISTRY, {
    get() {
      hasBegun = false;
      return current;
    },
    set(assigned: Registry | undefined) {
      current = assigned;
      hasBegun = true;
    },
  });
  return () => hasBegun;
}

function makeReplaceable(registry: Registry, slot: Slot, isRegistering: () => boolean, onReplaced: () => void): void {
  const own = registry[slot];
  let isOffered = false;
  let isReplaced = false;

  // The API refuses a copy of another version even for an empty slot. Sentry then replaces the whole registry,
  // provided that the slot still looks empty. Any other SDK has failed, and we take the slot back.
  function withdrawOffer(): void {
    isOffered = false;
    if (isReplaced) return;
    if (globals[REGISTRY] !== registry) onReplaced();
    else
      warnOnce(
        startGivingWay,
        "The app's own OpenTelemetry SDK cannot start, because it has another version of @opentelemetry/api",
        ADVICE,
      );
  }

  Reflect.defineProperty(registry, slot, {
    get() {
      if (isRegistering() && !isOffered) {
        isOffered = true;
        queueMicrotask(withdrawOffer);
      }
      return isOffered ? undefined : own;
    },
    set(theirs: unknown) {
      Object.defineProperty(registry, slot, { value: theirs, writable: true });
      isReplaced = true;
      // The API finishes the registration after this returns.
      queueMicrotask(onReplaced);
    },
  });
}

/**
 * An SDK's instrumentations get their tracers before the SDK registers its provider. Those tracers would stay
 * ours, so they ask for the current provider at each span.
 */
function following(own: TracerProvider): TracerProvider {
  const follower: TracerProvider = Object.create(own);
  follower.getTracer = (...identity) => {
    let provider = follower;
    let tracer = own.getTracer(...identity);
    const current = (): Tracer => {
      const registered = globals[REGISTRY]?.trace ?? provider;
      if (registered !== provider) [provider, tracer] = [registered, registered.getTracer(...identity)];
      return tracer;
    };
    return {
      startSpan: (name, options, context) => current().startSpan(name, options, context),
      startActiveSpan(...args: unknown[]) {
        const target = current();
        return Reflect.apply(target.startActiveSpan, target, args);
      },
    };
  };
  return follower;
}
