// All the CPU that a new process uses for its start and its first requests, before anything is warm.
import { median, printTable, progress, shuffled } from './lib/figures.mjs';
import { MODES } from './lib/modes.mjs';
import { CORES, startServer, startSubject } from './lib/processes.mjs';

const COMPARED = ['bare', 'counting', 'official', 'datadog'];
const [RUNS, REQUESTS] = [9, 1000];

export async function first({ clients }) {
  const columns = [];
  for (const client of clients) {
    const samples = Object.fromEntries(COMPARED.map((mode) => [mode, []]));
    for (let run = 1; run <= RUNS; run++) {
      progress(`first: ${client}, run ${run} of ${RUNS}`);
      for (const mode of shuffled(COMPARED)) {
        const server = await startServer(CORES[0]);
        const subject = await startSubject(server, { client, mode });
        samples[mode].push([await subject.ask(1), await subject.ask(REQUESTS - 1)]);
        await subject.finish().then(server.stop);
      }
    }
    const ms = (mode, at) =>
      median(samples[mode].map((sample, run) => sample[at] - (mode === 'bare' ? 0 : samples.bare[run][at]))) / 1000;
    const cell = (mode, at) =>
      `${mode === 'bare' ? '' : '+'}${ms(mode, at).toFixed(0)}${mode === 'counting' ? ` (${Math.round((100 * ms(mode, at)) / ms('official', at))}%)` : ''}`;
    columns.push(COMPARED.map((mode) => [cell(mode, 0), cell(mode, 1)]));
  }
  progress('');
  const head = clients.flatMap((client) => [`${client}, 1`, `${client}, ${REQUESTS.toLocaleString('en-US')}`]);
  printTable(
    `CPU in ms from a process's start, by requests made, median of ${RUNS} paired runs`,
    ['', ...head],
    COMPARED.map((mode, row) => [MODES[mode].label, ...columns.flatMap((column) => column[row])]),
  );
}
