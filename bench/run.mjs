// npm run bench -- [suite...] [--clients a,b] [--modes a,b] [--sets n] [--in-flight n] [--warm-up n]
//   [--steady]
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { buildReleased } from '../test/support/released.mjs';
import { CLIENTS } from './lib/clients.mjs';
import { MODES } from './lib/modes.mjs';
import { folder } from './lib/processes.mjs';

const SUITES = ['cpu', 'startup', 'first', 'service', 'awaits', 'profile', 'soak', 'report', 'page', 'live'];
const DEFAULT_MODES = 'control,idle,counting,log,spans,byHand,official,datadog';

const text = (fallback) => ({ type: 'string', default: fallback });
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    clients: text(Object.keys(CLIENTS).join()),
    modes: text(),
    sets: text('2'),
    'in-flight': text('10'),
    'warm-up': text(),
    steady: { type: 'boolean', default: false },
  },
});

function choose(kind, names, valid) {
  const unknown = names.find((name) => !valid.includes(name));
  if (unknown) throw new Error(`Unknown ${kind} "${unknown}"; choose from ${valid.join(', ')}`);
  return names;
}

const modes = [...new Set(['bare', ...choose('mode', (values.modes ?? DEFAULT_MODES).split(','), Object.keys(MODES))])];
const options = {
  clients: choose('client', values.clients.split(','), Object.keys(CLIENTS)),
  modes,
  chosenModes: values.modes && modes,
  steady: values.steady,
  sets: Number(values.sets),
  inFlight: Number(values['in-flight']),
  warmUp: values['warm-up'] && Number(values['warm-up']),
};

if (modes.includes('released')) {
  mkdirSync(join(folder, 'released'));
  buildReleased('0.3.0', join(folder, 'released'));
}

for (const suite of choose('suite', positionals.length > 0 ? positionals : SUITES.slice(0, 2), SUITES)) {
  await (await import(`./${suite}.mjs`))[suite](options);
}
