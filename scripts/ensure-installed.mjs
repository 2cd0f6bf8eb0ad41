// Runs `npm ci` in a folder whose packages are missing or older than its lock file.
import { execSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';

const folder = join(import.meta.dirname, '..', process.argv[2] ?? '.');
const modified = (file) => statSync(join(folder, file), { throwIfNoEntry: false })?.mtimeMs ?? 0;

// During `npm install` itself, the build runs after the packages are in place.
const isInstalling = ['ci', 'install'].includes(process.env.npm_command) && modified('node_modules/esbuild') > 0;

if (!isInstalling && modified('node_modules/.package-lock.json') < modified('package-lock.json')) {
  // npm's output goes to stderr, because `npm pack` prints its result to stdout.
  execSync('npm ci --include=dev --ignore-scripts --no-audit --no-fund --no-dry-run', {
    cwd: folder,
    stdio: ['ignore', 2, 2],
  });
}
