// Client CPU per request. All modes run side by side and take short turns, so that drift hits them alike.
import { mean, printAdded, progress, standardError } from './lib/figures.mjs';
import { MODES } from './lib/modes.mjs';
import { startServer, startSubject } from './lib/processes.mjs';

const ROUNDS = 20;
/**
 * Requests to warm up, and in one turn. The cost of a request keeps falling until the compiler has
 * finished with the libraries, which for the leanest takes some 70,000 requests.
 */
const SIZES = {
  'node:http': [70_000, 1500],
  'node:http2': [50_000, 1500],
  undici: [80_000, 2500],
  fetch: [40_000, 750],
  axios: [30_000, 500],
  got: [25_000, 400],
};

/** What each mode adds to `bare`, which comes first. */
async function measureSet(server, client, modes, inFlight) {
  const [warmUp, usualTurn] = SIZES[client];
  const turn = Math.max(usualTurn, 2 * inFlight);
  const subjects = [];
  for (const mode of modes)
    subjects.push({ mode, subject: await startSubject(server, { client, mode, inFlight }), turns: [] });
  const cold = [...subjects];
  const warm = async () => {
    while (cold.length > 0) await cold.pop().subject.ask(warmUp);
  };
  await Promise.all([warm(), warm()]);
  for (const { subject } of subjects) subject.pin();
  for (let round = 0; round < ROUNDS; round++) {
    for (const { subject, turns } of round % 2 ? subjects.toReversed() : subjects) turns.push(await subject.ask(turn));
  }
  for (const { subject } of subjects) await subject.finish();
  // A mean, because garbage collections and exports fall into only some of the turns.
  const bare = mean(subjects[0].turns);
  return Object.fromEntries(subjects.map(({ mode, turns }) => [mode, mean(turns) - (mode === 'bare' ? 0 : bare)]));
}

/** Each set has fresh processes, because one process keeps its luck with the compiler and the heap for life. */
export async function cpu({ clients, modes, sets, inFlight }) {
  const server = await startServer();
  const results = {};
  for (const client of clients) {
    const covering = modes.filter((mode) => MODES[mode].covers?.(client) ?? true);
    const measured = [];
    for (let set = 1; set <= sets; set++) {
      progress(`${client}: set ${set} of ${sets}`);
      measured.push(await measureSet(server, client, covering, inFlight));
    }
    const summarize = (values) => ({ value: mean(values), error: standardError(values) });
    results[client] = Object.fromEntries(covering.map((mode) => [mode, summarize(measured.map((set) => set[mode]))]));
  }
  progress('');
  await server.stop();
  const format = ({ value, error }, mode) =>
    `${mode !== 'bare' && value >= 0 ? '+' : ''}${value.toFixed(1)} ±${error.toFixed(1)}`;
  printAdded(
    `CPU per request in µs, ${inFlight} in flight, ± standard error over ${sets} sets`,
    results,
    MODES,
    format,
  );
  return results;
}
