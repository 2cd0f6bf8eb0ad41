// Mock libraries patch the same places as the agent. Each runs in a process of its own, loaded before and after it.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { useServers } from '../support/agent.mjs';
import { ROOT, script } from '../support/child.mjs';
import { nodeMajor } from '../support/libraries.mjs';

const servers = useServers();

const nock = (name) => `
  const { default: nock } = await import('${name}');
  nock(API, { allowUnmocked: true }).persist().get('/mocked').reply(200, 'mock');`;
const msw = (name) => `
  const msw = await import('${name}'), { setupServer } = await import('${name}/node');
  setupServer(msw.http.get(API + '/mocked', () => new Response('mock')), msw.http.get(API + '/real', () => msw.passthrough())).listen();`;
const MOCK_AGENT = `
  const { MockAgent, setGlobalDispatcher } = await import('undici729');
  const mock = new MockAgent(); mock.get(API).intercept({ path: '/mocked' }).reply(200, 'mock').persist(); setGlobalDispatcher(mock);`;

const MOCKS = [
  { name: 'nock 14', source: nock('nock'), mocksHttp: true, reported: ['node:http'] },
  { name: 'msw 2', source: msw('msw'), mocksHttp: true, reported: ['node:http'] },
  { name: 'MockAgent', source: MOCK_AGENT, mocksHttp: false, reported: ['node:http'] },
  ...(nodeMajor < 22
    ? []
    : [
        { name: 'nock 15', source: nock('nock15'), mocksHttp: true, reported: ['node:http', 'fetch'] },
        { name: 'msw 3', source: msw('msw3'), mocksHttp: true, reported: ['node:http', 'fetch'] },
      ]),
];

describe.each(MOCKS)('$name', ({ source, mocksHttp, reported }) => {
  test.each(['before', 'after'])('loaded %s the agent', async (order) => {
    const agent = `
      const agent = (await import('${join(ROOT, 'dist/index.js')}')).default;
      agent.initialize(); agent.subscribe(({ client, route, outcome }) => events.push([client, route, outcome].join(' ')));`;
    const { stdout, stderr } = await script(
      `import http from 'node:http'; import { text } from 'node:stream/consumers';
       const API = '${servers.http}', events = [], bodies = [];
       ${order === 'before' ? source + agent : agent + source}
       const both = async (path) => bodies.push(
         await text(await new Promise((resolve) => http.get(API + path, resolve))), await (await fetch(API + path)).text());
       await both('/mocked'); await both('/real');
       await new Promise(setImmediate); await agent.shutdown(); await both('/mocked');
       console.log(JSON.stringify({ events, bodies })); process.exit();`,
      { cwd: import.meta.dirname, flags: ['--disable-warning=ExperimentalWarning'] },
    );
    expect(stderr).toBe('');
    const mocked = [mocksHttp ? 'mock' : 'ok', 'mock'];
    expect(JSON.parse(stdout)).toEqual({
      bodies: [...mocked, 'ok', 'ok', ...mocked],
      events: [
        ...reported.map((client) => `${client} /mocked completed`),
        'node:http /real completed',
        'fetch /real completed',
      ],
    });
  });
});
