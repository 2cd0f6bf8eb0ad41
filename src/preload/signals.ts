// Lets some last work be done when a signal would end the process, and then lets the signal take its course.
import { clearTimeout, setTimeout } from '../base/builtins';

const SIGNALS = ['SIGTERM', 'SIGINT'] as const;

/** `work` gives nothing if there is nothing to do. Returns the function that lets the signals go. */
export function beforeSignals(work: () => Promise<unknown> | undefined, patienceMs: number): () => void {
  if (!process.getBuiltinModule('node:worker_threads').isMainThread) return () => {};
  const releases = SIGNALS.map((signal) => hold(signal, work, patienceMs));
  return () => {
    for (const release of releases) release();
  };
}

function hold(signal: NodeJS.Signals, work: () => Promise<unknown> | undefined, patienceMs: number): () => void {
  let isHeld = true;
  let finish: (() => void) | undefined;
  /** It does nothing but keep the signal from killing the process at once. */
  const listener = (): void => {};

  function deliver(args: readonly unknown[]): void {
    // Without ours, `signal-exit` finds that it is the only listener, as it would have.
    process.off(signal, listener);
    if (process.listenerCount(signal) === 0) process.kill(process.pid, signal);
    else Reflect.apply(process.emit, process, args);
    if (isHeld) listen();
  }

  function onSignal(...args: unknown[]): void {
    // A second signal does not wait, and the first goes before it.
    const isSecond = finish !== undefined;
    finish?.();
    const working = isHeld && !isSecond ? work() : undefined;
    if (!working) {
      deliver(args);
      return;
    }
    const timer = setTimeout(() => finish?.(), patienceMs);
    const own = (): void => {
      if (finish !== own) return;
      finish = undefined;
      clearTimeout(timer);
      deliver(args);
    };
    finish = own;
    // From a timer, so that a throw in the app's handler is an uncaught exception, as it would have been.
    const later = (): unknown => setTimeout(own, 0);
    working.then(later, later);
  }

  /**
   * The app's listeners must wait for the work, because they may call `process.exit()`. Node sends a
   * signal to whatever `process.emit` was when its first listener was added, so for that moment it is ours.
   */
  function listen(): void {
    const others = process.rawListeners(signal) as (() => void)[];
    const descriptor = Object.getOwnPropertyDescriptor(process, 'emit');
    const { emit } = process;
    process.removeAllListeners(signal);
    process.emit = function (this: unknown, ...args: unknown[]) {
      return args[0] === signal ? onSignal(...args) : Reflect.apply(emit, this, args);
    } as typeof emit;
    try {
      process.on(signal, listener);
    } finally {
      if (descriptor) Object.defineProperty(process, 'emit', descriptor);
      else Reflect.deleteProperty(process, 'emit');
      for (const other of others) process.on(signal, other);
    }
  }

  listen();
  return () => {
    isHeld = false;
    process.off(signal, listener);
  };
}
