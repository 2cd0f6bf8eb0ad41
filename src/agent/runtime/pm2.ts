// PM2's cluster mode. Its workers are forks of the PM2 daemon, so they start with the daemon's variables,
// folder, stdout and stderr. PM2 gives a worker the app's own only after every preload has run. Holds for PM2 7.
import { closeSync, openSync, readText, writeAll } from '../../shared/files';

/** Runs `fn` with the app's variables and folder. The variables stay, as PM2 is about to set the same. */
export function asPm2App<Result>(fn: () => Result): Result {
  const settings = readSettings();
  if (!settings) return fn();
  for (const [name, value] of Object.entries(settings))
    if (typeof value !== 'object') process.env[name] = String(value);
  const daemons = enter(settings.pm_cwd);
  try {
    return fn();
  } finally {
    enter(daemons);
  }
}

/** The app's entry in PM2, variables included. PM2 removes it before the app starts. */
function readSettings(): Record<string, unknown> | undefined {
  const { pm2_env: json } = process.env;
  try {
    const settings = json === undefined ? undefined : JSON.parse(json);
    return settings?.exec_mode === 'cluster_mode' ? settings : undefined;
  } catch {
    return undefined;
  }
}

/** Gives the folder that it left, if it could. */
function enter(folder: unknown): string | undefined {
  if (typeof folder !== 'string') return undefined;
  let left: string | undefined;
  try {
    left = process.cwd();
  } catch {
    // The daemon outlives deploys, so its folder may be gone.
  }
  try {
    process.chdir(folder);
  } catch {
    // PM2 reports a missing folder itself.
  }
  return left;
}

/** A child process of the app inherits the variables, but has descriptors of its own. */
function isClusterWorker(): boolean {
  const { env } = process;
  if (env.exec_mode !== 'cluster_mode') return false;
  try {
    return env.pm2_env !== undefined || readText(env.pm_pid_path ?? '') === String(process.pid);
  } catch {
    return false;
  }
}

/**
 * In a worker of PM2's cluster mode, gives the function that writes where the app's stdout (1) or stderr (2)
 * goes: to its log files, and to `pm2 logs`. PM2's own `process.stderr.write` would lose the last lines at exit.
 */
export function pm2Writer(fd: 1 | 2): ((text: string) => void) | undefined {
  if (!isClusterWorker()) return undefined;
  const { env, send } = process;
  if (env.disable_logs === 'true') return () => {};
  const stream = fd === 1 ? 'out' : 'err';
  const files = [env[`pm_${stream}_log_path`], env.pm_log_path].flatMap((file) =>
    file && file !== 'NULL' ? [file] : [],
  );
  return (text) => {
    // Opened each time, so that rotation needs no notice.
    for (const file of files) {
      const opened = openSync(file, 'a');
      try {
        writeAll(opened, text);
      } finally {
        closeSync(opened);
      }
    }
    if (send && process.connected) Reflect.apply(send, process, [{ type: `log:${stream}`, data: text }, () => {}]);
  };
}
