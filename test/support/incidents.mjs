// Gives lines straight to the stages that find incidents.
import { Sampler } from '../../src/agent/subscribers/log/sampler/index.ts';
import { WordRoutes } from '../../src/command/aggregate/word-routes.ts';
import { Incidents } from '../../src/command/incidents/index.ts';
import { Resolver } from '../../src/command/resolve/resolver.ts';
import { Selection } from '../../src/command/select/selection.ts';
import { jsonFormat } from '../../src/contract/log/json-line.ts';
import { START } from './traffic.mjs';

export function incidentsIn(lines, selection = new Selection()) {
  const incidents = new Incidents(selection);
  const resolver = new Resolver([incidents]);
  const routes = new Map();
  let time = 0;
  for (const line of lines) {
    const { service, route, url } = line;
    if (route) routes.set(service + route, { service, route, url, place: '', calls: 1 });
    time = Math.max(time, line.startTime + (line.duration ?? 0));
    resolver.addLine(line, time, 0);
  }
  resolver.finish();
  return incidents.list(new WordRoutes([...routes.values()]));
}

/** What the agent's sampler makes of one instance's lines. Without `isFlushed`, the process was killed. */
export function sampled(lines, isFlushed = true) {
  const written = [];
  const format = jsonFormat(1, { sample: 0.01 });
  const sink = { write: (entry) => written.push(JSON.parse(format(entry))), flush() {}, close() {} };
  let time = START;
  const sampler = new Sampler(sink, { share: 0.01, quietly: (work) => work(), clock: () => time });
  for (const { event, version, pid, instance, release, ...fields } of lines) {
    for (; time + 5000 <= fields.startTime + fields.duration; sampler.tick()) time += 5000;
    sampler.write({ event, fields });
  }
  if (isFlushed) sampler.flush();
  sampler.close();
  return written;
}

/** `hotels.test failing,slow 20-25`. A time is the expected one's if it is within `slack` minutes of it. */
export function inBrief({ incidents }, expected = [], slack = 0.5) {
  return incidents.map(({ services, symptoms, startTime, endTime }, index) => {
    const wanted = expected[index]?.split(' ').at(-1).split('-').map(Number) ?? [];
    const [from, to] = [startTime, endTime].map((time, edge) => {
      const minutes = (time - START) / 60_000;
      return Math.abs(minutes - wanted[edge]) <= slack ? wanted[edge] : Number(minutes.toFixed(2));
    });
    return `${services} ${symptoms} ${from}-${to}`;
  });
}
