// What a service's owner sees: CPU per request and latency, under load from this process.
import { Pool } from 'undici';
import { mean, printTable, progress, shuffled, standardError } from './lib/figures.mjs';
import { MODES } from './lib/modes.mjs';
import { CORES, startServer, startSubject } from './lib/processes.mjs';

const COMPARED = ['bare', 'control', 'log', 'prometheus', 'official', 'datadog'];
const [USERS, TURN, WARM_UP_ROUNDS, ROUNDS] = [10, 250, 24, 32];

/** Gives each request's time in ms. */
async function load(pool) {
  const times = [];
  let started = 0;
  async function user() {
    while (started++ < TURN) {
      const startedAt = performance.now();
      const { statusCode, body } = await pool.request({ method: 'GET', path: `/orders/${started}` });
      await body.dump();
      if (statusCode !== 200) throw new Error(`The service answered ${statusCode}`);
      times.push(performance.now() - startedAt);
    }
  }
  await Promise.all(Array.from({ length: USERS }, user));
  return times;
}

async function measureSet() {
  const subjects = [];
  for (const mode of COMPARED) {
    const server = await startServer(CORES[0]);
    const subject = await startSubject(server, { client: 'service', mode, parents: true, file: 'service-subject.mjs' });
    subjects.push({ ...subject, server, pool: new Pool(subject.greeting, { connections: USERS }) });
  }
  async function play(rounds) {
    const times = Object.fromEntries(COMPARED.map((mode) => [mode, []]));
    for (let round = 0; round < rounds; round++)
      for (const { mode, pool } of shuffled(subjects)) times[mode].push(...(await load(pool)));
    return { times, used: await Promise.all(subjects.map((subject) => subject.ask('cpu'))) };
  }
  const [before, after] = [await play(WARM_UP_ROUNDS), await play(ROUNDS)];
  for (const { pool, finish, server } of subjects) await pool.close().then(finish).then(server.stop);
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
