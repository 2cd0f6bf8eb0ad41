// What a preload adds before the app's first line runs. Each is a package that is named by the flag, as users do it.
import { execFileSync } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { median, printTable, progress, signed } from './lib/figures.mjs';
import { folder, ROOT, startServer } from './lib/processes.mjs';

const RUNS = 31;

const APP = `
  const ms = process.uptime() * 1000;
  require('node:fs').writeSync(1, JSON.stringify([ms, process.memoryUsage.rss() / 2 ** 20]));
  process.exit();`;

function installPreload(name, source) {
  const home = join(folder, 'node_modules', name);
  mkdirSync(home, { recursive: true });
  writeFileSync(join(home, 'package.json'), JSON.stringify({ name, exports: { './register': './register.js' } }));
  writeFileSync(join(home, 'register.js'), source);
  return `${name}/register`;
}

export async function startup() {
  const server = await startServer();
  const peers = `require(${JSON.stringify(join(import.meta.dirname, 'lib/peers.cjs'))})`;
  const preloads = {
    none: undefined,
    empty: installPreload('empty', ''),
    'this agent': 'http-instrumentation/register',
    'official instrumentations': installPreload('official', `${peers}.startOfficial()`),
    'dd-trace': installPreload('datadog', `${peers}.startDatadog('${server.origins.sink}')`),
    Sentry: installPreload('sentry', `${peers}.startSentry('${server.origins.sink}')`),
  };
  symlinkSync(ROOT, join(folder, 'node_modules/http-instrumentation'), 'junction');
  writeFileSync(join(folder, 'app.cjs'), APP);

  const rows = [];
  for (const flag of ['--require', '--import']) {
    const samples = Object.fromEntries(Object.keys(preloads).map((name) => [name, []]));
    for (let run = 1; run <= RUNS; run++) {
      progress(`start-up with ${flag}: run ${run} of ${RUNS}`);
      for (const [name, preload] of Object.entries(preloads)) {
        const args = [...(preload ? [flag, preload] : []), 'app.cjs'];
        samples[name].push(JSON.parse(execFileSync(process.execPath, args, { cwd: folder })));
      }
    }
    const added = (name, column, base = 'empty') =>
      median(samples[name].map((sample, run) => sample[column] - samples[base][run][column]));
    const cell = (name, column) => {
      if (name === 'empty') return signed(added(name, column, 'none'), 1);
      const share = Math.round((100 * added(name, column)) / added('official instrumentations', column));
      return `${signed(added(name, column), 1)}${name === 'this agent' ? ` (${share}%)` : ''}`;
    };
    for (const name of Object.keys(preloads).slice(1)) {
      const label = name === 'empty' ? 'an empty preload, over none' : name;
      rows.push([`\`${flag}\``, label, cell(name, 0), cell(name, 1)]);
    }
  }
  progress('');
  await server.stop();
  printTable(`Start-up over an empty preload, median of ${RUNS} paired runs`, ['Flag', '', 'ms', 'resident MB'], rows);
}
