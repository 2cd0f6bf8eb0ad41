// Sends parcels while the process waits. A child process does it, because a child can be killed on time:
// a worker thread that is stuck in a DNS lookup would hold up the exit.
import type { Parcel, Receipt } from './parcel';

/** entries/courier.ts as text, put in by the build. So it needs no file, and an app's bundle takes it along. */
declare const COURIER_SOURCE: string;

/** Node's flags that decide how a collector is found and trusted. */
const NETWORK_FLAGS = /--(?:use-(?:openssl|system|bundled)-ca|dns-result-order=\w+|tls-m(?:in|ax)-v1\.\d)/g;

/** Gives, for each parcel, why it failed, or `undefined` if the collector took it. */
export type Courier = (parcels: readonly Parcel[], timeoutMs: number) => (string | undefined)[];

/**
 * Call it at start-up, before the app can change its variables or stub `child_process`.
 * Gives nothing where this process cannot start another Node.
 */
export function prepareCourier(): Courier | undefined {
  // In a single executable, `execPath` is the app itself, which must not be started again.
  if ('pkg' in process || process.getBuiltinModule('node:sea')?.isSea()) return undefined;
  if (process.permission?.has('child') === false) return undefined;
  const { spawnSync } = process.getBuiltinModule('node:child_process');
  const { execPath, execArgv } = process;
  // Without NODE_OPTIONS, so that no preload runs in the child. Electron acts as Node when it is told to.
  const { NODE_OPTIONS = '', ...variables } = process.env;
  const env = { ...variables, ELECTRON_RUN_AS_NODE: '1' };
  const flags = `${NODE_OPTIONS} ${execArgv.join(' ')}`.match(NETWORK_FLAGS) ?? [];
  // The app's folder may be gone by the end.
  const cwd = process.getBuiltinModule('node:path').parse(execPath).root;

  return (parcels, timeoutMs) => {
    const { stdout, error } = spawnSync(execPath, [...flags, '-e', COURIER_SOURCE], {
      input: JSON.stringify(parcels),
      stdio: ['pipe', 'pipe', 'ignore'],
      encoding: 'utf8',
      timeout: Math.max(1, Math.floor(timeoutMs)),
      killSignal: 'SIGKILL',
      windowsHide: true,
      cwd,
      env,
    });
    const { code = 'it was interrupted' } = (error ?? {}) as NodeJS.ErrnoException;
    const failures: (string | undefined)[] = parcels.map(() => (code === 'ETIMEDOUT' ? 'no answer in time' : code));
    for (const line of stdout?.match(/^\{.*\}$/gm) ?? []) {
      const { index, failure }: Receipt = JSON.parse(line);
      failures[index] = failure;
    }
    return failures;
  };
}
