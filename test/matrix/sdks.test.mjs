// Real SDKs under `run`, against local servers: operations, their own retries, and the app's line behind them.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { appFolder, underRun } from '../support/apps.mjs';
import { node, ROOT } from '../support/child.mjs';
import { serve } from '../support/serve.mjs';

const MATRIX = 'test/matrix/node_modules';

/** Answers the first `failing` requests with `status`. */
function api(failing, status = 503, headers = {}) {
  let served = 0;
  const fixed = {
    'content-type': 'application/json',
    'x-elastic-product': 'Elasticsearch',
    'retry-after-ms': '50',
    ...headers,
  };
  return serve((request, response) =>
    request.resume().on('end', () => response.writeHead(served++ < failing ? status : 200, fixed).end('{}')),
  );
}

/** Fails the first `count` requests when all of them have come, so that no retry is among them. */
function failingTogether(count) {
  const held = [];
  const headers = { 'content-type': 'application/json', 'retry-after-ms': '50' };
  return serve((request, response) =>
    request.resume().on('end', () => {
      if (held.length === count) response.writeHead(200, headers).end('{}');
      else if (held.push(response) === count) for (const each of held) each.writeHead(503, headers).end('{}');
    }),
  );
}

/** The call stands on line 3. */
const play = (origin, imports, setUp, call) =>
  underRun(appFolder({ 'app.mjs': `${imports}\nconst URL = '${origin}'; ${setUp}\n${call}` }, MATRIX), ['app.mjs'], {
    env: { AWS_EC2_METADATA_DISABLED: 'true', NODE_NO_WARNINGS: '1' },
  });

const DYNAMO = [
  `import * as D from '@aws-sdk/client-dynamodb';`,
  `const db = new D.DynamoDBClient({ endpoint: URL, region: 'x', defaultsMode: 'standard', credentials: { accessKeyId: 'a', secretAccessKey: 'b' } }); const get = () => db.send(new D.GetItemCommand({ TableName: 't', Key: {} }));`,
];
const OPENAI = [`import OpenAI from 'openai';`, `const client = new OpenAI({ baseURL: URL, apiKey: 'x' });`];

test.each([
  ['DynamoDB', ...DYNAMO, "await db.send(new D.GetItemCommand({ TableName: 't', Key: {} }));", 'GetItem', 3],
  ['OpenAI', ...OPENAI, "await client.chat.completions.create({ model: 'm', messages: [] });", undefined, 3],
  // No frame of the app's is on the stack when Anthropic's SDK makes its request.
  [
    'Anthropic',
    `import Anthropic from '@anthropic-ai/sdk';`,
    `const client = new Anthropic({ baseURL: URL, apiKey: 'x' });`,
    "await client.messages.create({ model: 'm', max_tokens: 1, messages: [] });",
  ],
  ['ky', `import ky from 'ky';`, '', 'await ky(URL, { retry: { delay: () => 60 } }).text();', undefined, 3],
  [
    'axios-retry',
    `import axios from 'axios0'; import retry from 'axios-retry';`,
    'retry(axios, { retryDelay: () => 60 });',
    'await axios(URL);',
    undefined,
    3,
  ],
])("%s's retries are one good call", async (_, imports, setUp, call, operation, line) => {
  const report = await play(await api(2), imports, setUp, call);
  expect(report).toMatchObject({ calls: 1, requests: 3, failures: 0, summary: [{ statuses: { 200: 1 } }] });
  expect(report.summary[0].operation).toBe(operation);
  if (line) expect(report.summary[0].caller).toMatchObject({ file: expect.stringMatching(/app.mjs$/), line });
  expect(report.findings.filter(({ kind }) => kind !== 'early-retry')).toEqual([]);
});

test.each([
  ['DynamoDB', ...DYNAMO, 'get()'],
  ['OpenAI', ...OPENAI, "client.models.retrieve('m')"],
])('many equal calls of %s retry at once, each as its own', async (_, imports, setUp, call) => {
  const job = `await Promise.all(Array.from({ length: 20 }, (_, user) => withParent('user', () => ${call})));`;
  const { events, calls, failures } = await play(
    await failingTogether(20),
    `${imports} import { withParent } from '${join(ROOT, 'dist/index.js')}';`,
    setUp,
    job,
  );
  expect([calls, failures, events.length]).toEqual([20, 0, 40]);
  for (const { retryOf, parent } of events.filter(({ status }) => status === 200))
    expect(events.find(({ id }) => id === retryOf).parent).toEqual(parent);
});

test.each([
  [
    '@octokit',
    'x-github-request-id',
    `import { Octokit } from '@octokit/rest';`,
    'const github = new Octokit({ baseUrl: URL });',
    "await github.repos.get({ owner: 'a', repo: 'b' });",
  ],
  [
    '@supabase',
    'sb-request-id',
    `import { createClient } from '@supabase/supabase-js';`,
    'const db = createClient(URL, "key", { realtime: { transport: class {} } });',
    "await db.from('users').select().or('api_key.eq.s3cr3t,id.eq.1');",
  ],
  [
    '@elastic',
    'x-cloud-request-id',
    `import { Client } from '@elastic/elasticsearch';`,
    'const es = new Client({ node: URL });',
    "await es.search({ index: 'a' }); await es.close();",
  ],
])("%s has its request id, and the app's line", async (owner, header, imports, setUp, call) => {
  const { events } = await play(await api(0, 200, { [header]: 'r-17' }), imports, setUp, call);
  expect(events).toMatchObject([
    { caller: { package: expect.stringContaining(owner), frames: [{ line: 3 }] }, attempts: [{ requestId: 'r-17' }] },
  ]);
  expect(JSON.stringify(events)).not.toContain('s3cr3t');
});

test("a stream that OpenAI's SDK leaves at its last message is no failure", async () => {
  const origin = await serve((_, response) =>
    response.writeHead(200, { 'content-type': 'text/event-stream' }).write('data: {"choices":[]}\n\ndata: [DONE]\n\n'),
  );
  const report = await play(
    origin,
    ...OPENAI,
    "for await (const _ of await client.chat.completions.create({ model: 'm', messages: [], stream: true })) break;",
  );
  expect(report).toMatchObject({
    failures: 0,
    findings: [],
    events: [{ outcome: 'aborted' }],
    summary: [{ statuses: { '200 stopped': 1 } }],
  });
});

test('the line is that of the TypeScript source, under tsx and after tsc', async () => {
  const cwd = appFolder(
    { 'app.mts': `interface User {\n  id: number;\n}\n\n(await (await fetch('${await api(0)}')).json()) as User;\n` },
    MATRIX,
  );
  await node(
    [
      join(ROOT, 'node_modules/typescript/bin/tsc'),
      '--noCheck',
      '--sourceMap',
      '--module',
      'node16',
      '--outDir',
      'dist',
      'app.mts',
    ],
    { cwd },
  );
  for (const args of [['--import', 'tsx', 'app.mts'], ['dist/app.mjs'], ['--enable-source-maps', 'dist/app.mjs']]) {
    const frame = { file: join(cwd, 'app.mts'), line: 5 };
    expect((await underRun(cwd, args)).events[0].caller).toEqual({ ...frame, frames: [frame] });
  }
});
