// The recipes of docs/parents.md as they are printed, and the libraries whose queues or adapters hide a parent.
import { spawn, spawnSync } from 'node:child_process';
import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { initialize, nameParent, silence, subscribe, withParent } from '../../entries/index.ts';
import { openTelemetrySubscriber } from '../../entries/opentelemetry.ts';
import { until, useAgent } from '../support/agent.mjs';
import { serve } from '../support/serve.mjs';
import { freePort } from '../support/server.mjs';

const require = createRequire(import.meta.url);
const fromRoot = createRequire(new URL('../../', import.meta.url));
const { context, SpanKind, trace } = fromRoot('@opentelemetry/api');
const { NodeSDK, tracing } = fromRoot('@opentelemetry/sdk-node');
const agent = useAgent();
const exporter = new tracing.InMemorySpanExporter();
const spanProcessors = [new tracing.SimpleSpanProcessor(exporter)];
const sdk = new NodeSDK({ autoDetectResources: false, spanProcessors, metricReaders: [], logRecordProcessors: [] });
beforeAll(() => sdk.start());
afterAll(() => sdk.shutdown());

let api;
beforeEach(async () => {
  exporter.reset();
  initialize({ parents: true });
  subscribe(openTelemetrySubscriber({ incoming: true }));
  api = await silence(() => serve());
});

const call = async (path = '/') => (await fetch(api + path)).text();
const work = () => call();
const ask = (url, init) => silence(async () => (await fetch(url, init)).text());
const names = async (count) => (await agent.take(count)).map(({ parent }) => parent?.name);
const spansOf = (kind) => exporter.getFinishedSpans().filter((span) => span.kind === kind);

/** Runs the code that follows a comment in the docs. */
function recipe(title, variables, result = '') {
  const page = readFileSync(new URL('../../docs/parents.md', import.meta.url), 'utf8');
  const [, code] = new RegExp(`^// ${title}.*\\n([^]+?)\\n(?://|\`{3})`, 'm').exec(page);
  const all = { nameParent, withParent, work, ...variables };
  return new Function(...Object.keys(all), result ? `${code} return ${result}` : `return ${code}`)(
    ...Object.values(all),
  );
}

async function h3(prepare) {
  const { H3, toNodeHandler } = await import('h3/node');
  const app = new H3();
  await prepare(app);
  return serve(toNodeHandler(app.get('/users/:name', work)));
}

test.each([
  [
    'Hono',
    '/users/:name',
    () => {
      const app = new (require('hono').Hono)();
      recipe('Hono', { app, ...require('hono/route') });
      app.get('/users/:name', async (c) => c.text(await work()));
      app.get('*', (c) => c.html('The front end'));
      return serve(require('@hono/node-server').getRequestListener(app.fetch, { overrideGlobalObjects: false }));
    },
  ],
  [
    'hapi',
    '/users/{name}',
    async () => {
      const server = require('@hapi/hapi').server({ host: '127.0.0.1' });
      recipe('hapi', { server });
      server.route({ method: 'GET', path: '/users/{name}', handler: work });
      await server.start();
      onTestFinished(() => server.stop());
      return server.info.uri;
    },
  ],
  ['h3', '/users/:name', () => h3((app) => recipe('h3', { app }))],
  ["h3's channel", '/users/:name', () => h3(async (app) => app.register((await import('h3/tracing')).tracingPlugin()))],
])('%s gives its route to the parent and its span', async (_, route, start) => {
  const origin = await start();
  await Promise.all(['ada', 'bob'].map((user) => ask(`${origin}/users/${user}`)));
  expect(await names(2)).toEqual(Array(2).fill(`GET ${route}`));
  await until(() =>
    expect(spansOf(SpanKind.SERVER).map(({ name, attributes }) => [name, attributes['http.route']])).toEqual(
      Array(2).fill([`GET ${route}`, route]),
    ),
  );
});

test("GraphQL's operation is the name, if it has one", async () => {
  const { createSchema, createYoga } = require('graphql-yoga');
  const plugins = recipe('GraphQL', { getOperationAST: require('graphql').getOperationAST }, 'plugins');
  const schema = createSchema({ typeDefs: 'type Query { cart: String }', resolvers: { Query: { cart: work } } });
  const origin = await serve(createServer(createYoga({ schema, plugins, logging: false })));
  for (const query of ['query Cart {cart}', '{cart}']) await ask(`${origin}/graphql?query=${query}`);
  expect(await names(2)).toEqual(['Cart', 'GET /graphql']);
});

test("a webhook's event is the name in Probot", async () => {
  const { createNodeMiddleware, Probot } = await import('probot');
  const probot = new Probot({ githubToken: 'token', secret: 'secret', baseUrl: api, logLevel: 'error' });
  function load(app) {
    app.on(['issues.opened', 'push'], ({ octokit }) => octokit.request('GET /meta'));
    recipe('Probot', { app });
  }
  const origin = await serve(await createNodeMiddleware(load, { probot }));
  for (const [event, body] of Object.entries({ issues: '{"action":"opened"}', push: '{}' })) {
    const headers = {
      'content-type': 'application/json',
      'x-github-event': event,
      'x-github-delivery': '1',
      'x-hub-signature-256': `sha256=${createHmac('sha256', 'secret').update(body).digest('hex')}`,
    };
    await ask(`${origin}/api/github/webhooks`, { method: 'POST', headers, body });
  }
  expect(await names(2)).toEqual(['issues.opened', 'push']);
});

test.skipIf(spawnSync('redis-server', ['--version']).error)('each job of BullMQ is a parent', async () => {
  const { Queue, Worker } = require('bullmq');
  const connection = { host: '127.0.0.1', port: await freePort() };
  const redis = spawn('redis-server', ['--bind', connection.host, '--port', connection.port, '--save', '']);
  onTestFinished(() => redis.kill());
  await new Promise((ready) => redis.stdout.on('data', (text) => /Ready to accept/.test(text) && ready()));
  const [queue, worker] = [new Queue('mail', { connection }), recipe('BullMQ', { Worker, connection })];
  onTestFinished(() => Promise.all([queue.close(), worker.close()]));
  await queue.addBulk([{ name: 'welcome' }, { name: 'welcome' }]);
  const [first, second] = (await agent.take(2)).map(({ parent }) => parent);
  expect([first.name, second.name]).toEqual(['welcome', 'welcome']);
  expect(first.id).not.toBe(second.id);
});

test('each tick of cron is a parent', async () => {
  const job = recipe('cron', { CronJob: require('cron').CronJob });
  onTestFinished(() => job.stop());
  expect(await names(1)).toEqual(['sync']);
});

test('each socket.io message is a parent', async () => {
  const server = createServer();
  recipe('socket.io', { io: new (require('socket.io').Server)(server) });
  const origin = await serve(server);
  const user = silence(() =>
    require('socket.io-client').io(origin, { transports: ['websocket'], reconnection: false }),
  );
  await Promise.all([1, 2].map((id) => user.emitWithAck('price', id)));
  user.close();
  const events = await agent.take(2);
  expect(events.map(({ parent }) => parent.name)).toEqual(['price', 'price']);
  expect(events[0].parent.id).not.toBe(events[1].parent.id);
});

describe("work that waits in a library's queue keeps its own parent and trace", () => {
  const users = ['ada', 'bob', 'cy', 'di'];
  async function expectOwn(run) {
    await Promise.all(users.map((user) => withParent(user, () => run(user))));
    const events = await agent.take(users.length);
    expect(events.map(({ route, parent }) => `${route} ${parent?.name}`).sort()).toEqual(
      users.map((user) => `/shop/${user} ${user}`),
    );
    for (const { url, parent } of events) {
      const span = spansOf(SpanKind.CLIENT).find(({ attributes }) => attributes['url.full'] === url);
      expect(span.spanContext().traceId).toBe(parent.traceId);
    }
  }

  test.each(['bottleneck', 'bottleneck/light.js'])('%s', async (name) => {
    const limiter = new (require(name))({ maxConcurrent: 1 });
    await expectOwn((user) => limiter.schedule(call, `/shop/${user}`));
  });

  test('gRPC, before its channel has connected', async () => {
    const grpc = require('@grpc/grpc-js');
    const same = (bytes) => bytes;
    const server = new grpc.Server();
    for (const user of users)
      server.register(`/shop/${user}`, ({ request }, done) => done(null, request), same, same, 'unary');
    const port = await silence(
      () =>
        new Promise((done) =>
          server.bindAsync('127.0.0.1:0', grpc.ServerCredentials.createInsecure(), (_, bound) => done(bound)),
        ),
    );
    const client = new grpc.Client(`127.0.0.1:${port}`, grpc.credentials.createInsecure());
    onTestFinished(() => server.forceShutdown());
    onTestFinished(() => client.close());
    await expectOwn(
      (user) => new Promise((done) => client.makeUnaryRequest(`/shop/${user}`, same, same, Buffer.of(1), done)),
    );
  });
});

describe.each([
  ['serverless-http', (app) => require('serverless-http')(app)],
  ['serverless-express', (app) => require('@codegenie/serverless-express')({ app })],
])('through %s', (adapter, wrap) => {
  async function handle(url) {
    await sleep(1);
    trace.getTracer('app').startSpan('own').end();
    return call(url);
  }
  const APPS = {
    Express: () =>
      require('express4')().get('/orders/:number', async ({ url }, response) => response.send(await handle(url))),
    Koa() {
      const router = new (require('@koa/router').Router)().get('/orders/:number', async (c) => {
        c.body = await handle(c.url);
      });
      return new (require('koa'))().use(router.routes());
    },
    ...(adapter === 'serverless-http' && {
      Fastify: () => require('fastify')().get('/orders/:number', ({ url }) => handle(url)),
    }),
  };
  const traceOf = (number) => String(number).padStart(32, 'a');
  const eventOf = (number) => ({
    version: '2.0',
    rawPath: `/orders/${number}`,
    rawQueryString: '',
    requestContext: { http: { method: 'GET', path: `/orders/${number}`, sourceIp: '127.0.0.1' } },
    headers: { host: 'shop.test', traceparent: `00-${traceOf(number)}-${'cd'.repeat(8)}-01` },
  });

  test.each(Object.keys(APPS))(
    "a request to %s is a parent in its caller's trace, and ends with its response",
    async (name) => {
      const handler = wrap(APPS[name]());
      const answers = await Promise.all([11, 12].map((number) => handler(eventOf(number), {})));
      expect(answers.map(({ statusCode, body }) => [statusCode, body])).toEqual(Array(2).fill([200, 'ok']));
      expect(trace.getSpan(context.active())).toBeUndefined();
      await call('/after');
      const events = await agent.take(3);
      expect(events.map(({ uri, parent }) => [uri.replace(api, ''), parent?.name, parent?.traceId]).sort()).toEqual([
        ['/after', undefined, undefined],
        ...[11, 12].map((number) => [`/orders/${number}`, 'GET /orders/:number', traceOf(number)]),
      ]);
      const inTrace = exporter.getFinishedSpans().filter((span) => span.spanContext().traceId === traceOf(11));
      expect(inTrace.map((span) => span.name).sort()).toEqual(['GET', 'GET /orders/:number', 'own']);
    },
  );
});
