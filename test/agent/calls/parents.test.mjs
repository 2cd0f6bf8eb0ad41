// A parent's name, its waiting time and its trace, as the agent works them out.
import { AsyncResource } from 'node:async_hooks';
import http from 'node:http';
import { SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { NodeSDK, tracing } from '@opentelemetry/sdk-node';
import express from 'express';
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { initialize, nameParent, silence, subscribe, withParent } from '../../../entries/index.ts';
import { openTelemetrySubscriber } from '../../../entries/opentelemetry.ts';
import { LiveParent } from '../../../src/agent/calls/parent.ts';
import { foldWords } from '../../../src/agent/describe/incoming/words.ts';
import { expectShape, until, useAgent } from '../../support/agent.mjs';
import { serve } from '../../support/serve.mjs';

const clock = vi.hoisted(() => ({ ahead: 0 }));
vi.mock('../../../src/shared/clock.ts', async (original) => {
  const real = await original();
  return { ...real, now: () => real.now() + clock.ahead };
});

const agent = useAgent();
const exporter = new tracing.InMemorySpanExporter();
const spanProcessors = [new tracing.SimpleSpanProcessor(exporter)];
const sdk = new NodeSDK({ autoDetectResources: false, spanProcessors, metricReaders: [], logRecordProcessors: [] });
beforeAll(() => sdk.start());
afterAll(() => sdk.shutdown());

let api;
let ended;
beforeEach(async () => {
  exporter.reset();
  ended = [];
  initialize({ parents: true });
  subscribe({ onParentEnd: (parent) => ended.push(parent) });
  subscribe(openTelemetrySubscriber({ incoming: true }));
  api = await silence(() => serve());
});

const call = async () => (await fetch(api)).text();
const ask = (url, init) =>
  silence(() =>
    fetch(url, init)
      .then((response) => response.text())
      .catch(() => {}),
  );

async function serverSpan() {
  const find = () => exporter.getFinishedSpans().find(({ kind }) => kind === SpanKind.SERVER);
  await until(() => expect(find()).toBeDefined());
  const { name, attributes, status } = find();
  return { name, attributes, status };
}

async function spanFor(app, path = '/', init = {}) {
  await ask((await serve(app)) + path, init);
  return serverSpan();
}

describe('waited', () => {
  class Work extends LiveParent {
    describe = (id) => ({ id, name: 'work' });
  }

  // Each call is [start, end, id, has failed, the id that it retries].
  test.each([
    [
      'calls in a row',
      30,
      [
        [0, 10],
        [20, 40],
      ],
    ],
    [
      'overlapping calls',
      50,
      [
        [0, 30],
        [10, 20],
        [25, 50],
      ],
    ],
    [
      'a back-off',
      110,
      [
        [0, 10, 'a', true],
        [100, 110, 'b', false, 'a'],
      ],
    ],
    [
      'two back-offs',
      210,
      [
        [0, 10, 'a', true],
        [100, 110, 'b', true, 'a'],
        [200, 210, 'c', false, 'a'],
      ],
    ],
    [
      'a call during the back-off',
      110,
      [
        [0, 10, 'a', true],
        [40, 60],
        [100, 110, 'b', false, 'a'],
      ],
    ],
    [
      'overlapping back-offs',
      130,
      [
        [0, 10, 'a', true],
        [20, 30, 'b', true],
        [100, 110, 'c', false, 'a'],
        [120, 130, 'd', false, 'b'],
      ],
    ],
    [
      'a failure that is not retried',
      20,
      [
        [0, 10, 'a', true],
        [100, 110],
      ],
    ],
    [
      "a pause before another call's failure",
      80,
      [
        [0, 10, 'a', true],
        [40, 50, 'b', true],
        [100, 110, 'c', false, 'b'],
      ],
    ],
  ])('with %s is %i ms', (_, waited, calls) => {
    const work = new Work();
    const steps = calls.flatMap(([startedAt, end, id, isFailure = false, retryOf]) => [
      [startedAt, () => work.callStarted(startedAt)],
      [end, () => work.callEnded(end, { isFailure, isRetry: !!retryOf, call: { id, startedAt, retryOf } })],
    ]);
    for (const [, step] of steps.sort(([a], [b]) => a - b)) step();
    clock.ahead += 1000;
    work.end(undefined, true);
    expectShape(ended, [{ waited }]);
  });

  test('of parents that never end, the oldest is reported once there are too many', () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    const works = Array.from({ length: 50_001 }, () => new Work());
    for (const work of works) {
      work.callStarted(0);
      work.callEnded(1, { isFailure: false, isRetry: false, call: {} });
    }
    expectShape(ended, [{ id: works[0].fields.id, calls: 1 }]);
    expect(warn).toHaveBeenCalledOnce();
    warn.mockRestore();
  });
});

test('a job that throws says so', async () => {
  await withParent('job', () => call().then(() => Promise.reject(new Error('no')))).catch(() => {});
  await until(() => expectShape(ended, [{ failed: true, failures: 0 }]));
});

test('words are folded once many have stood at one place, and endpoints are not', () => {
  const words = Array.from({ length: 30 }, (_, index) => 'w'.repeat(index + 1));
  expect(new Set(words.map((word) => foldWords(`/teams/${word}/board`))).size).toBe(21);
  expect(foldWords('/teams/w/board')).toBe('/teams/:name/board');
  expect(new Set(words.map((word) => foldWords(`/api/${word}`))).size).toBe(30);
});

test('a name from the path is marked as a guess, and holds no code from a link', async () => {
  const span = await spanFor((_, response) => call().then(() => response.end()), '/confirm/plum-river-otter');
  expectShape((await agent.one()).parent, { name: 'GET /confirm/:id', guessed: true });
  expect(JSON.stringify(span)).not.toContain('otter');
});

describe('a server span', () => {
  const end = (_, response) => response.end();

  test.each(['activationKey', 'confirmationCode'])('hides :%s, under any mount', async (name) => {
    const app = express().use(/^\/v\d/, express.Router().get(`/go/:${name}`, end));
    expect((await spanFor(app, '/v1/go/otter')).attributes['url.path']).toBe(`/go/:${name}`);
  });

  test.each([
    [{ 'x-forwarded-proto': 'https', 'x-forwarded-port': '8443' }, 'https', 8443],
    [{ forwarded: 'host=shop.example;proto=https' }, 'https', 443],
    [{ 'x-forwarded-host': 'shop.example:81', 'x-forwarded-proto': '<b>', 'x-forwarded-port': '80' }, 'http', 81],
  ])('behind a proxy that sends %o has %s and port %i', async (headers, scheme, port) => {
    expectShape((await spanFor(end, '/', { headers })).attributes, { 'url.scheme': scheme, 'server.port': port });
  });

  test('is an error when the handler throws in mid-response', async () => {
    const app = express()
      .set('env', 'test')
      .get('/', (_, response) => {
        response.write('id,total');
        throw new Error('the query failed');
      });
    expect((await spanFor(app)).status.code).toBe(SpanStatusCode.ERROR);
  });

  test.each(['destroy', 'resetAndDestroy'])(
    'is no error when the client leaves in mid-response by %s',
    async (leave) => {
      const origin = await serve((_, response) => response.write('a'));
      silence(() =>
        http.get(origin, (response) => response.on('error', () => {}).socket[leave]()).on('error', () => {}),
      );
      expect((await serverSpan()).status.code).toBe(SpanStatusCode.UNSET);
    },
  );

  test.each([
    ['query Cart', '/graphql', () => trace.getActiveSpan().updateName('query Cart')],
    ['GET /own', '/own', () => trace.getActiveSpan().setAttribute('http.route', '/own')],
    ['mail REDACTED', '/graphql', () => nameParent('mail ada@example.com')],
    ['GET /a/:b', '/a/:b', () => nameParent({ route: '/a/:b?token=s3cr3t' })],
    ['GET /graphql', '/graphql', () => nameParent(undefined)],
  ])('that the app calls %s has the route %s', async (name, route, rename) => {
    const app = express().use('/graphql', (_, response) => {
      rename();
      response.end();
    });
    expectShape(await spanFor(app, '/graphql/x'), { name, attributes: { 'http.route': route } });
  });
});

describe('a timer', () => {
  const traceNow = () => trace.getActiveSpan()?.spanContext().traceId;

  test("leaves its request's trace after the grace, while a job that is still running stays", async () => {
    let timer;
    let inJob;
    await spanFor((_, response) => {
      timer = AsyncResource.bind((fn) => fn());
      withParent('long', () => new Promise(() => (inJob = AsyncResource.bind(traceNow))));
      response.end();
    });
    const traceId = timer(traceNow);
    expect(timer(() => withParent('tick', traceNow))).toBe(traceId);
    clock.ahead += 31_000;
    expect([timer(traceNow), inJob()]).toEqual([undefined, traceId]);
    expect(timer(() => withParent('tick', traceNow))).not.toBe(traceId);
  });

  test('with which a job starts its own next run makes a new trace', () => {
    const [first, timer] = withParent('poll', () => [
      traceNow(),
      AsyncResource.bind(() => withParent('poll', traceNow)),
    ]);
    expect(timer()).not.toBe(first);
  });
});

// The names are counted for the whole process, so this test comes last.
test('nameParent refuses what is no name, and takes a bounded number of names', async () => {
  expect(() => nameParent(7)).toThrow(/must be a string, got 7/);
  expect(() => nameParent({ path: '/' })).toThrow(/unknown key "path"/);
  nameParent('outside');
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  await withParent('job', () => {
    for (let index = 0; index < 1100; index++) nameParent(`step ${index}`);
    return call();
  });
  expect((await agent.one()).parent.name).toMatch(/^step 99\d$/);
  expect(warn).toHaveBeenCalledOnce();
  warn.mockRestore();
});
