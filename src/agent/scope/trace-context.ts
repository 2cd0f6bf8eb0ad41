// OpenTelemetry's active context, for the hooks that must carry it where Node's async context does not.
import { type ContextRunner, SPAN_KEY } from '../../contract/parent-watcher';

interface Context {
  deleteValue(key: symbol): Context;
}

interface ContextManager {
  active(): Context;
  with<Result>(context: Context, fn: () => Result): Result;
  /** From @opentelemetry/context-async-hooks 2.12 on. Earlier versions have only the storage. */
  attach?(context: Context): unknown;
  readonly _asyncLocalStorage?: { enterWith(context: Context): void };
}

/** Every copy of @opentelemetry/api 1.x finds the app's context manager here. */
const API = Symbol.for('opentelemetry.js.api.1');

function contextManager(): ContextManager | undefined {
  return (globalThis as { [API]?: { context?: ContextManager } })[API]?.context;
}

/** Gives the way back into the context that is active now, with or without its span. */
export function keepTrace(hasSpan: boolean): ContextRunner | undefined {
  const manager = contextManager();
  if (!manager) return undefined;
  const context = hasSpan ? manager.active() : manager.active().deleteValue(SPAN_KEY);
  return { run: (fn) => manager.with(context, fn) };
}

/** Makes the runner's context active for the rest of the running code, where there is no function to wrap. */
export function enterTrace(runner: ContextRunner): void {
  const manager = contextManager();
  if (!manager) return;
  const context = runner.run(() => manager.active());
  if (manager.attach) manager.attach(context);
  else manager._asyncLocalStorage?.enterWith(context);
}
