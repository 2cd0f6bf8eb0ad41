// Learns that a signal is about to kill the process. It adds no listener for the signal, because apps and
// libraries count those: `signal-exit` ends the process only when its own listener is the last one.
//
// Node starts to catch a signal when it hears the 'newListener' event for it, and sends it to whatever
// `process.emit` is at that moment. It stops at a 'removeListener' event that leaves none. Holds for Node 20 to 26.

/** The signals by which a process is told to stop. Windows cannot raise SIGHUP again. */
const CAUGHT: readonly NodeJS.Signals[] = [
  'SIGTERM',
  'SIGINT',
  ...(process.platform === 'win32' ? [] : ['SIGHUP' as const]),
];
/** These are seen only when the process sends them to itself, as `signal-exit` and nodemon's recipe do. */
const ALSO_FATAL: readonly NodeJS.Signals[] = ['SIGQUIT', 'SIGUSR2', 'SIGKILL'];

export interface SignalWatcher {
  /** A signal has come, and the process goes on. The app's handlers run next, so this must be quick. */
  onSurvived(signal: NodeJS.Signals): void;
  /** The process dies as soon as this returns. It must not throw. */
  onFatal(): void;
}

/** `process.kill` calls this with the signal's number. Wrapping it also reaches an app that has kept `process.kill`. */
type WithKill = NodeJS.Process & { _kill(pid: number, signal: number): number };

/** Returns the function that stops watching. */
export function watchSignals(watcher: SignalWatcher): () => void {
  if (!process.getBuiltinModule('node:worker_threads').isMainThread) return () => {};
  const numbers = process.getBuiltinModule('node:os').constants.signals;
  const { isatty } = process.getBuiltinModule('node:tty');
  // Node's own, taken before the app adds any.
  const starters = process.listeners('newListener' as NodeJS.Signals);
  const stoppers = process.listeners('removeListener' as NodeJS.Signals);
  const { _kill: kill, pid } = process as WithKill;
  /** The signals that the app does not handle. Without us, Node would not catch them. */
  const unhandled = new Set<NodeJS.Signals>();
  let isWatching = true;

  function startCatching(signal: NodeJS.Signals): void {
    if (!isWatching || !CAUGHT.includes(signal) || process.listenerCount(signal) > 0) return;
    unhandled.add(signal);
    const descriptor = Object.getOwnPropertyDescriptor(process, 'emit');
    Object.defineProperty(process, 'emit', { value: onSignal, configurable: true, writable: true });
    try {
      for (const start of starters) start(signal);
    } finally {
      if (descriptor) Object.defineProperty(process, 'emit', descriptor);
      else Reflect.deleteProperty(process, 'emit');
    }
  }

  function isFatal(signal: NodeJS.Signals): boolean {
    // The first process of a container ignores the signals that it does not handle.
    return pid !== 1 && process.listenerCount(signal) === 0 && (unhandled.has(signal) || ALSO_FATAL.includes(signal));
  }

  function onSignal(signal: NodeJS.Signals, ...rest: unknown[]): void {
    if (isFatal(signal)) {
      prepareToDie();
      kill(pid, numbers[signal]);
      return;
    }
    if (isWatching) watcher.onSurvived(signal);
    Reflect.apply(process.emit, process, [signal, ...rest]);
  }

  /** A signal that the process sends to itself must kill it before its next line runs, as it would without us. */
  function killing(target: number, number: number): number {
    const signal = [...CAUGHT, ...ALSO_FATAL].find((name) => numbers[name] === number);
    // 0 and a negative number name a process group.
    if (isWatching && signal && [pid, -pid, 0].includes(Number(target)) && isFatal(signal)) prepareToDie();
    return kill(target, number);
  }

  function prepareToDie(): void {
    watcher.onFatal();
    stop();
    try {
      // Node's own handler of SIGINT and SIGTERM does this, and is gone once a signal has been caught.
      if (isatty(0) && process.stdin.isRaw) process.stdin.setRawMode(false);
    } catch {
      // The terminal has hung up.
    }
  }

  const noteHandler = (signal: NodeJS.Signals): void => void unhandled.delete(signal);

  function stop(): void {
    isWatching = false;
    process.off('newListener', noteHandler).off('removeListener', startCatching);
    if ((process as WithKill)._kill === killing) (process as WithKill)._kill = kill;
    for (const signal of unhandled) for (const stopCatching of stoppers) stopCatching(signal);
    unhandled.clear();
  }

  for (const signal of CAUGHT) startCatching(signal);
  process.on('removeListener', startCatching).on('newListener', noteHandler);
  (process as WithKill)._kill = killing;
  return stop;
}
