// What a service's owner sees: CPU per request and latency, under load from this process.
import { kilobytesPerRequest } from './lib/allocations.mjs';
import { mean, printTable, progress, shareOf, shuffled, standardError } from './lib/figures.mjs';
import { MODES } from './lib/modes.mjs';
import { CORES, startServer } from './lib/processes.mjs';
import { startService, TURN } from './lib/service-load.mjs';

const OURS = ['prometheus', 'errorLog', 'sampledLog', 'log', 'traced', 'otlp'];
const USUAL = ['bare', 'control', ...OURS, 'official', 'officialOtlp', 'datadog', 'sentry'];
const [WARM_UP_ROUNDS, ROUNDS, BYTES_ROUNDS] = [64, 40, 4];
const peerOf = (mode) => MODES[mode].peer ?? 'official';

async function measureSet(modes, core, steady) {
  const subjects = [];
  for (const mode of modes) {
    const server = await startServer(core);
    subjects.push({ ...(await startService(server, mode, { steady })), server });
  }
  async function play(rounds) {
    const times = Object.fromEntries(modes.map((mode) => [mode, []]));
    for (let round = 0; round < rounds; round++)
      for (const { mode, load } of shuffled(subjects)) times[mode].push(...(await load()));
    return { times, used: await Promise.all(subjects.map((subject) => subject.ask('cpu'))) };
  }
  const [before, after] = [await play(WARM_UP_ROUNDS), await play(ROUNDS)];
  const bytes = await kilobytesPerRequest(subjects, BYTES_ROUNDS * TURN, () => play(BYTES_ROUNDS));
  for (const { finish, server } of subjects) await finish().then(server.stop);
  return modes.map((mode, index) => ({
    cpu: (after.used[index] - before.used[index]) / (ROUNDS * TURN),
    bytes: bytes[index],
    p99: after.times[mode].sort((a, b) => a - b)[Math.floor(0.99 * ROUNDS * TURN)],
  }));
}

export async function service({ sets, chosenModes, steady }) {
  const modes = chosenModes ? [...new Set([...chosenModes, ...chosenModes.map(peerOf)])] : USUAL;
  const all = [];
  for (let set = 1; set <= sets; set++) {
    progress(`service: set ${set} of ${sets}`);
    all.push(await measureSet(modes, CORES[0], steady));
  }
  progress('');
  const added = (index) => all.map((set) => set[index].cpu - set[0].cpu);
  const figure = (values, digits) => `${mean(values).toFixed(digits)} ±${standardError(values).toFixed(digits)}`;
  const rows = modes.map((mode, index) => {
    const share = shareOf(added(index), added(modes.indexOf(peerOf(mode))));
    const extra = index === 0 ? '' : figure(added(index), 0) + (OURS.includes(mode) ? ` (${share})` : '');
    return [
      MODES[mode].label,
      mean(all.map((set) => set[index].cpu)).toFixed(0),
      extra,
      mean(all.map((set) => set[index].bytes)).toFixed(1),
      figure(
        all.map((set) => set[index].p99),
        1,
      ),
    ];
  });
  printTable(
    `A Fastify service with parents on, ${steady ? 'steady' : 'default'} V8 flags, ± standard error over ${sets} sets`,
    ['', 'CPU µs per request', 'Added', 'kB allocated', 'p99 ms'],
    rows,
  );
}
