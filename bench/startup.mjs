// What a preload adds before the app's first line runs, against an empty preload given by the same flag.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { median, printTable, progress } from './lib/figures.mjs';
import { folder, ROOT, startServer } from './lib/processes.mjs';

const RUNS = 31;

export async function startup() {
  const server = await startServer();
  const write = (name, source) => {
    writeFileSync(join(folder, name), source);
    return join(folder, name);
  };
  const modes = `require(${JSON.stringify(join(import.meta.dirname, 'lib/peers.cjs'))})`;
  const preloads = {
    empty: write('empty.cjs', ''),
    'this agent': join(ROOT, 'dist/register.js'),
    'official instrumentations': write('official.cjs', `${modes}.startOfficial()`),
    'dd-trace': write('datadog.cjs', `${modes}.startDatadog('${server.origins.sink}')`),
  };
  const app = write(
    'app.cjs',
    'const ms = process.uptime() * 1000; fs = require("fs"); fs.writeSync(1, JSON.stringify([ms, process.memoryUsage.rss() / 2 ** 20])); process.exit();',
  );

  const rows = [];
  for (const flag of ['--require', '--import']) {
    const samples = Object.fromEntries(Object.keys(preloads).map((name) => [name, []]));
    for (let run = 1; run <= RUNS; run++) {
      progress(`start-up with ${flag}: run ${run} of ${RUNS}`);
      for (const [name, file] of Object.entries(preloads))
        samples[name].push(JSON.parse(execFileSync(process.execPath, [flag, file, app])));
    }
    const added = (name, column) =>
      median(samples[name].map((sample, run) => sample[column] - samples.empty[run][column]));
    const cell = (name, column) => {
      const share = Math.round((100 * added(name, column)) / added('official instrumentations', column));
      return `+${added(name, column).toFixed(1)}${name === 'this agent' ? ` (${share}%)` : ''}`;
    };
    for (const name of Object.keys(preloads).slice(1))
      rows.push([`${name}, \`${flag}\``, cell(name, 0), cell(name, 1)]);
  }
  progress('');
  await server.stop();
  printTable(`Start-up, median of ${RUNS} paired runs`, ['', 'ms', 'resident MB'], rows);
}
