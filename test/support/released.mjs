import { execSync } from 'node:child_process';
import { join } from 'node:path';

const COMMITS = { '0.1.0': '0afcd50', '0.2.0': '9f7bdd5', '0.3.0': 'a085f06' };

/** Builds a release, from the history, in an empty folder. */
export function buildReleased(version, folder, env = process.env) {
  execSync(`git archive ${COMMITS[version]} | tar -x -C "${folder}"`, { cwd: join(import.meta.dirname, '../..') });
  execSync('npm ci --ignore-scripts --no-audit --no-fund && node scripts/build.mjs', {
    cwd: folder,
    env,
    stdio: 'pipe',
  });
}
