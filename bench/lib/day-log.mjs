// The log of a service with six requests a second, in which one vendor is slow and failing for 15 minutes.
import { appendFileSync, writeFileSync } from 'node:fs';
import { traffic } from '../../test/support/traffic.mjs';

const LINES_PER_WRITE = 10_000;
/** To the microsecond, as the agent writes times. */
const rounded = (_, value) => (typeof value === 'number' ? Math.round(value * 1000) / 1000 : value);

/** Gives the number of calls. */
export function writeDayLog(file, hours = 24) {
  const from = hours * 50;
  const faults = [{ service: 'hotels.test', from, to: from + 15, times: 8, fails: { 503: 0.3 } }];
  const lines = [];
  const write = () => appendFileSync(file, lines.splice(0).join(''));
  let calls = 0;
  writeFileSync(file, '');
  for (const line of traffic({ minutes: hours * 60, rate: 6, instances: 2, faults })) {
    if (line.event === 'request.http') calls++;
    if (lines.push(`${JSON.stringify(line, rounded)}\n`) === LINES_PER_WRITE) write();
  }
  write();
  return calls;
}
