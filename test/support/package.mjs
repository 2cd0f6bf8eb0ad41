// Packs and installs the package as users do. Needs git and the npm registry.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { folder, ROOT, run } from './child.mjs';

export const LONG = { timeout: 400_000 };
export const networkEnv = () => JSON.parse(process.env.TEST_NETWORK);

export async function must(command, args, cwd) {
  const { code, stdout, stderr } = await run(command, args, { cwd, ...LONG, env: networkEnv() });
  expect(code, stdout + stderr).toBe(0);
  return { stdout, stderr };
}

/** The tracked files as they are now, in a repository of their own. */
export async function snapshot() {
  const copy = folder();
  const { stdout } = await must('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], ROOT);
  for (const file of stdout.split('\0').filter(Boolean)) cpSync(join(ROOT, file), join(copy, file));
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@localhost'];
  for (const args of [['init'], ['add', '.'], [...identity, 'commit', '-m', 'Snapshot']]) await must('git', args, copy);
  return copy;
}

/** The path of a tarball from a fresh clone. */
export async function pack() {
  const clone = await snapshot();
  return join(clone, (await must('npm', ['pack', '--silent'], clone)).stdout.trim());
}
