// Records a shop whose vendors break, and reports on its log. Run it with `npm run demo:incident`.
import { spawnSync } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { record } from './record.mjs';

const log = join(mkdtempSync(join(tmpdir(), 'incident-')), 'shop.jsonl');
await record(log, console.log);

console.log(`\n$ http-instrumentation report ${log}\n`);
const cli = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));
process.exitCode = spawnSync(process.execPath, [cli, 'report', log], { stdio: 'inherit' }).status;
