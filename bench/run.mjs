// npm run bench -- [suite...] [--clients a,b] [--modes a,b] [--sets n] [--in-flight n] [--chart file.svg]
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { CLIENTS } from './lib/clients.mjs';
import { MODES } from './lib/modes.mjs';

const SUITES = ['cpu', 'startup', 'awaits', 'profile', 'soak', 'report'];
const DEFAULT_MODES = 'control,channels,storage,idle,silenced,counting,log,spans,byHand,official,datadog';

const text = (fallback) => ({ type: 'string', default: fallback });
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    clients: text(Object.keys(CLIENTS).join()),
    modes: text(DEFAULT_MODES),
    sets: text('2'),
    'in-flight': text('10'),
    chart: text(),
  },
});

function choose(kind, names, valid) {
  const unknown = names.find((name) => !valid.includes(name));
  if (unknown) throw new Error(`Unknown ${kind} "${unknown}"; choose from ${valid.join(', ')}`);
  return names;
}

const options = {
  clients: choose('client', values.clients.split(','), Object.keys(CLIENTS)),
  modes: [...new Set(['bare', ...choose('mode', values.modes.split(','), Object.keys(MODES))])],
  sets: Number(values.sets),
  inFlight: Number(values['in-flight']),
};

for (const suite of choose('suite', positionals.length > 0 ? positionals : SUITES.slice(0, 2), SUITES)) {
  const results = await (await import(`./${suite}.mjs`))[suite](options);
  if (suite === 'cpu' && values.chart) writeFileSync(values.chart, (await import('./lib/chart.mjs')).chart(results));
}
