// The consumers behind `--by` and `calls`, against the plain way to get the same answers.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Groups } from '../../../src/command/aggregate/groups.ts';
import { ORDERS, TopCalls } from '../../../src/command/aggregate/top-calls.ts';
import { Logs } from '../../../src/command/read/logs.ts';
import { Resolver } from '../../../src/command/resolve/resolver.ts';
import { logged, logOf, toLog } from '../../support/events.mjs';

const SETTINGS = { seed: 34, numRuns: 40 };

/** Calls start 7 s apart, so that none is taken for another's retry. */
const logs = fc
  .array(
    fc.record({
      host: fc.constantFrom('pay.test', 'mail.test'),
      status: fc.constantFrom(200, 201, 503),
      release: fc.constantFrom('1.4', '1.5', undefined),
      duration: fc.integer({ min: 1, max: 500 }),
    }),
    { minLength: 1, maxLength: 60, size: 'max' },
  )
  .map((calls) =>
    calls.map(({ host, ...fields }, index) =>
      logged(`https://${host}/items/${index}`, { at: index * 7000, ...fields }),
    ),
  );

async function consume(events, consumer) {
  const { consumer: resolver } = await new Logs([logOf(toLog(events))]).read(() => new Resolver([consumer]));
  resolver.finish();
  return consumer;
}

test('each row of --by counts the calls that have its values, and the rows are in the order of time', () =>
  fc.assert(
    fc.asyncProperty(logs, async (events) => {
      const minuteOf = ({ startTime }) => new Date(startTime - (startTime % 60_000)).toISOString();
      const rows = (await consume(events, new Groups(['minute', 'release']))).rows((_, route) => route);
      for (const { key, calls, failures, services } of rows) {
        const own = events.filter((event) => minuteOf(event) === key.minute && (event.release ?? null) === key.release);
        expect({ calls, failures, services: services.toSorted() }).toEqual({
          calls: own.length,
          failures: own.filter(({ status }) => status === 503).length,
          services: [...new Set(own.map(({ service }) => service))].sort(),
        });
      }
      expect(rows.reduce((sum, { calls }) => sum + calls, 0)).toBe(events.length);
      expect(rows.map(({ key }) => key.minute)).toEqual(rows.map(({ key }) => key.minute).sort());
    }),
    SETTINGS,
  ));

test('the slowest calls are those that a sort of all calls puts first', () =>
  fc.assert(
    fc.asyncProperty(logs, fc.integer({ min: 1, max: 8 }), async (events, limit) => {
      const top = await consume(events, new TopCalls(ORDERS.duration, limit));
      const durations = events.map(({ duration }) => duration).sort((a, b) => b - a);
      expect(top.list().map(({ event }) => event.duration)).toEqual(durations.slice(0, limit));
      expect(top.written).toBe(events.length);
    }),
    SETTINGS,
  ));
