// Vite's `ssrLoadModule`, on which SvelteKit 2 and Astro 5 run, evaluates code with an inline source map and
// tells nobody of it. Only V8 has that map, and it lists its scripts when a debugger is switched on.
import { inlineMapOf, type Mapper, mapperOf } from './source-maps';

/** Listing takes long, so it is given up where it does not help. */
const MAX_FRUITLESS_LISTINGS = 3;

let fruitless = 0;
/** The `data:` URL of each evaluated script's map, by the script's hash. */
let listed = new Map<string, string>();

export function askV8(file: string, hash: string): Mapper | undefined {
  // Switching a debugger off drops the counters of V8's coverage, so this is for dev servers alone.
  const { NODE_ENV, NODE_V8_COVERAGE, VITEST, JEST_WORKER_ID } = process.env;
  if (NODE_ENV !== 'development' || NODE_V8_COVERAGE || VITEST || JEST_WORKER_ID) return undefined;
  if (!listed.has(hash) && fruitless < MAX_FRUITLESS_LISTINGS) {
    fruitless++;
    listed = listInlineMaps();
    if (listed.has(hash)) fruitless = 0;
  }
  const url = listed.get(hash);
  return url === undefined ? undefined : mapperOf(inlineMapOf(url), file);
}

/** None of the app's code runs while the debugger is on. */
function listInlineMaps(): Map<string, string> {
  const maps = new Map<string, string>();
  const session = new (process.getBuiltinModule('node:inspector').Session)();
  session.on('Debugger.scriptParsed', ({ params: { hash, hasSourceURL, sourceMapURL } }) => {
    if (hasSourceURL && sourceMapURL?.startsWith('data:')) maps.set(hash, sourceMapURL);
  });
  session.connect();
  try {
    session.post('Debugger.enable');
  } finally {
    session.disconnect();
  }
  return maps;
}
