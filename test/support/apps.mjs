// Runs an app's source under the `run` command, as a user would.
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { vi } from 'vitest';
import { eventsIn, folder, node, ROOT, start } from './child.mjs';

export const CLI = join(ROOT, 'dist/cli.js');

/** A folder in which the packages of the matrix resolve, or those of the root. */
export function appFolder(files, packages = 'node_modules') {
  const cwd = folder(files);
  symlinkSync(join(ROOT, packages), join(cwd, 'node_modules'));
  return cwd;
}

/** The report, with the log's events. `drive` gets the origin of a server that prints its port, which is then stopped. */
export async function underRun(cwd, args, { drive, env } = {}) {
  const { child, output, done } = start(
    process.execPath,
    [CLI, 'run', '--log', 'log.jsonl', '--', process.execPath, ...args],
    { cwd, env, timeout: 100_000 },
  );
  if (drive) {
    // A framework can take long to load on a busy machine.
    await vi
      .waitFor(() => /^port (\d+)$/m.exec(output.stdout)[1], { timeout: 60_000, interval: 10 })
      .then((port) => drive(`http://127.0.0.1:${port}`))
      .finally(() => sleep(100).then(() => child.kill()));
  }
  const { stderr } = await done;
  const report = await node([CLI, 'report', '--json', 'log.jsonl'], { cwd });
  if (report.code !== 0) throw new Error(stderr + report.stderr);
  return { ...JSON.parse(report.stdout), events: eventsIn(readFileSync(join(cwd, 'log.jsonl'), 'utf8')), stderr };
}

/** Each user visits each of its paths in turn, all users at once. */
export function visit(origin, users, pathsOf) {
  const one = async (_, user) => {
    for (const path of pathsOf(user)) await (await fetch(origin + path)).text();
  };
  return Promise.all(Array.from({ length: users }, one));
}
