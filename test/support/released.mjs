import { execSync } from 'node:child_process';
import { join } from 'node:path';

/** Builds the first release, from the history, in an empty folder. */
export function buildReleased(folder, env = process.env) {
  execSync(`git archive 0afcd50 | tar -x -C "${folder}"`, { cwd: join(import.meta.dirname, '../..') });
  execSync('npm ci --ignore-scripts --no-audit --no-fund && node scripts/build.mjs', {
    cwd: folder,
    env,
    stdio: 'pipe',
  });
}
