// Client CPU per request. All modes run side by side and take short turns, so that drift hits them alike.
import { kilobytesPerRequest } from './lib/allocations.mjs';
import { mean, printAdded, progress, shuffled, standardError } from './lib/figures.mjs';
import { MODES } from './lib/modes.mjs';
import { CORES, startServer, startSubject } from './lib/processes.mjs';

/** Requests to warm up, in one turn of about 30 ms, and in all turns together. */
const SIZES = {
  'node:http': [40_000, 800, 48_000],
  'node:http2': [30_000, 800, 32_000],
  undici: [48_000, 1200, 72_000],
  fetch: [30_000, 300, 30_000],
  axios: [21_000, 150, 15_000],
  got: [21_000, 150, 15_000],
};
/** Bytes are counted after the CPU, because counting them takes some. */
const BYTES_ROUNDS = 5;

/** The CPU and the kB of `bare`, and what each other mode adds to it. */
async function measureSet(core, client, modes, { inFlight, steady, warmUp: shortWarmUp }) {
  const [fullWarmUp, usualTurn, fullTotal] = SIZES[client];
  // A young process is measured for twice its warm-up, so that it is still young by the end.
  const [warmUp, total] = shortWarmUp ? [shortWarmUp, 2 * shortWarmUp] : [fullWarmUp, fullTotal];
  const turn = Math.max(usualTurn, 2 * inFlight);
  const rounds = Math.max(10, Math.round(total / turn));
  // A server each, because thousands in flight would use up the descriptors of a shared one.
  const servers = await Promise.all(modes.map(() => startServer(core)));
  const subjects = await Promise.all(
    modes.map((mode, index) => startSubject(servers[index], { client, mode, inFlight, steady })),
  );

  async function playRounds(count) {
    const used = {};
    for (let round = 0; round < count; round++) {
      for (const subject of shuffled(subjects)) used[subject.mode] = await subject.ask(turn);
    }
    return used;
  }
  // The warm-up has turns too, because the first pause makes V8 compile Node's timers and ticks again.
  const before = await playRounds(Math.ceil(warmUp / turn));
  const after = await playRounds(rounds);
  const bytes = await kilobytesPerRequest(subjects, BYTES_ROUNDS * turn, () => playRounds(BYTES_ROUNDS));
  for (const subject of subjects) await subject.finish();
  for (const server of servers) await server.stop();

  const added = (cost) =>
    Object.fromEntries(modes.map((mode) => [mode, cost(mode) - (mode === 'bare' ? 0 : cost('bare'))]));
  return {
    cpu: added((mode) => (after[mode] - before[mode]) / (rounds * turn)),
    bytes: added((mode) => bytes[modes.indexOf(mode)]),
  };
}

/** Each set has fresh processes, because one process keeps its luck with the compiler for life. */
export async function cpu({ clients, modes, sets, inFlight, steady, warmUp }) {
  const measured = Object.fromEntries(clients.map((client) => [client, []]));
  const waiting = Array.from({ length: sets }, () => clients).flat();
  async function work(core) {
    for (let client = waiting.shift(); client; client = waiting.shift()) {
      progress(`cpu: ${client}, then ${waiting.length} more sets`);
      const covering = modes.filter((mode) => MODES[mode].covers?.(client) ?? true);
      measured[client].push(await measureSet(core, client, covering, { inFlight, steady, warmUp }));
    }
  }
  await Promise.all(CORES.map(work));
  progress('');

  const summarize = (all) => {
    const figure = (values) => ({ value: mean(values), error: standardError(values), sets: values });
    return Object.fromEntries(Object.keys(all[0]).map((mode) => [mode, figure(all.map((set) => set[mode]))]));
  };
  const resultsOf = (kind) =>
    Object.fromEntries(clients.map((client) => [client, summarize(measured[client].map((set) => set[kind]))]));
  printAdded(
    `CPU per request in µs, ${inFlight} in flight, ${steady ? 'steady' : 'default'} V8 flags, ± standard error over ${sets} sets`,
    resultsOf('cpu'),
    MODES,
  );
  printAdded('Allocated per request in kB', resultsOf('bytes'), MODES);
}
