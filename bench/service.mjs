// What a service's owner sees: CPU per request and latency, under load from this process.
import { mean, printTable, progress, shuffled, standardError } from './lib/figures.mjs';
import { MODES } from './lib/modes.mjs';
import { CORES, startServer } from './lib/processes.mjs';
import { startService, TURN } from './lib/service-load.mjs';

const COMPARED = ['bare', 'control', 'log', 'prometheus', 'official', 'datadog'];
const [WARM_UP_ROUNDS, ROUNDS] = [24, 32];

async function measureSet() {
  const subjects = [];
  for (const mode of COMPARED) {
    const server = await startServer(CORES[0]);
    subjects.push({ ...(await startService(server, mode)), server });
  }
  async function play(rounds) {
    const times = Object.fromEntries(COMPARED.map((mode) => [mode, []]));
    for (let round = 0; round < rounds; round++)
      for (const { mode, load } of shuffled(subjects)) times[mode].push(...(await load()));
    return { times, used: await Promise.all(subjects.map((subject) => subject.ask('cpu'))) };
  }
  const [before, after] = [await play(WARM_UP_ROUNDS), await play(ROUNDS)];
  for (const { finish, server } of subjects) await finish().then(server.stop);
  return COMPARED.map((mode, index) => ({
    cpu: (after.used[index] - before.used[index]) / (ROUNDS * TURN),
    p99: after.times[mode].sort((a, b) => a - b)[Math.floor(0.99 * ROUNDS * TURN)],
  }));
}

export async function service({ sets }) {
  const all = [];
  for (let set = 1; set <= sets; set++) {
    progress(`service: set ${set} of ${sets}`);
    all.push(await measureSet());
  }
  progress('');
  const added = (index) => all.map((set) => set[index].cpu - set[0].cpu);
  const figure = (values, digits) => `${mean(values).toFixed(digits)} ±${standardError(values).toFixed(digits)}`;
  const rows = COMPARED.map((mode, index) => {
    const share = Math.round((100 * mean(added(index))) / mean(added(COMPARED.indexOf('official'))));
    const extra =
      index === 0 ? '' : figure(added(index), 0) + (mode === 'log' || mode === 'prometheus' ? ` (${share}%)` : '');
    return [
      MODES[mode].label,
      mean(all.map((set) => set[index].cpu)).toFixed(0),
      extra,
      figure(
        all.map((set) => set[index].p99),
        1,
      ),
    ];
  });
  printTable(
    `A Fastify service with parents on, ± standard error over ${sets} sets`,
    ['', 'CPU µs per request', 'Added', 'p99 ms'],
    rows,
  );
}
