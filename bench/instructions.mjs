// Instructions per request under callgrind. They leave out the kernel and the caches, but hardly vary.
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { printAdded, progress } from './lib/figures.mjs';
import { MODES } from './lib/modes.mjs';
import { folder, startServer, startSubject } from './lib/processes.mjs';

const WARM_UP = 12_000;
const MEASURED = 4000;

async function count(server, client, mode, inFlight) {
  const file = join(folder, `callgrind-${mode}`);
  const prefix = ['valgrind', '-q', '--tool=callgrind', '--instr-atstart=no', `--callgrind-out-file=${file}`];
  // With one thread and a fixed heap, the compiler and the collector do the same work in each run.
  const flags = ['--single-threaded', '--min-semi-space-size=16', '--max-semi-space-size=16', '--initial-old-space-size=512', '--hash-seed=1', '--no-flush-bytecode'];
  const subject = await startSubject(server, { client, mode, inFlight }, { prefix, flags });
  const instrument = (state) => execFileSync('callgrind_control', ['-i', state, String(subject.pid)], { stdio: 'ignore' });
  const measured = Math.max(MEASURED, 2 * inFlight);
  await subject.ask(WARM_UP);
  instrument('on');
  await subject.ask(measured);
  instrument('off');
  await subject.finish();
  return Number(/^totals: (\d+)/m.exec(readFileSync(file, 'utf8'))[1]) / measured;
}

export async function instructions({ clients, modes, inFlight }) {
  if (spawnSync('valgrind', ['--version']).status !== 0) throw new Error('This benchmark needs valgrind.');
  const server = await startServer();
  const results = {};
  for (const client of clients) {
    const counts = {};
    const queue = modes.filter((mode) => MODES[mode].covers?.(client) ?? true);
    const work = async () => {
      for (let mode = queue.shift(); mode; mode = queue.shift()) {
        progress(`${client}: ${mode}`);
        counts[mode] = await count(server, client, mode, inFlight);
      }
    };
    await Promise.all([work(), work()]);
    const added = ([mode, value]) => [mode, { value: value - (mode === 'bare' ? 0 : counts.bare) }];
    results[client] = Object.fromEntries(Object.entries(counts).map(added));
  }
  progress('');
  await server.stop();
  const format = ({ value }, mode) => `${mode !== 'bare' && value >= 0 ? '+' : ''}${(value / 1000).toFixed(1)}`;
  printAdded(`Thousands of instructions per request, ${inFlight} in flight`, results, MODES, format);
  return results;
}
