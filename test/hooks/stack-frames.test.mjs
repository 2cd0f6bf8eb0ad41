// Foreign code beneath the agent's patches sees every frame that it would have seen without them.
import { expect, test } from 'vitest';
import { useServers } from '../support/agent.mjs';
import { JSON_LOG, PRELOAD, script } from '../support/child.mjs';

const servers = useServers();

const source = () => `
  import http from 'node:http'; import net from 'node:net'; import { undici } from './test/support/libraries.mjs';
  const stacks = {};
  const note = (place) => { stacks[place] ??= new Error().stack.split('\\n').slice(1).map((line) => line.replace(/^.*[ (]/, '')); };
  class Agent extends http.Agent {
    addRequest(...args) { note('addRequest'); return super.addRequest(...args); }
    getName(...args) { note('getName'); return super.getName(...args); }
    createConnection(options) { note('createConnection'); return net.connect(options); }
  }
  const lookup = (_, { all }, done) => { note('lookup'); all ? done(null, [{ address: '127.0.0.1', family: 4 }]) : done(null, '127.0.0.1', 4); };
  await new Promise((done) => http.get('${servers.http.replace('127.0.0.1', 'api.test')}', { agent: new Agent(), lookup }, (response) => {
    note('response'); response.on('data', () => note('data')).on('end', done); }));
  await (await undici.request('${servers.http}')).body.text();
  const dispatcher = new undici.Agent({ factory: (...args) => { note('factory'); return new undici.Pool(...args); } });
  await (await undici.request('${servers.http}', { dispatcher })).body.text();
  await (await fetch('${servers.http}', { get method() { note('fetch'); return 'GET'; } })).text();
  console.log(JSON.stringify([stacks, Error.stackTraceLimit])); process.exit();`;

test.for([['--stack-trace-limit=4'], ['--stack-trace-limit=10'], ['--stack-trace-limit=6', '--frozen-intrinsics']])(
  'with %s %s',
  async (flags) => {
    const runs = await Promise.all(
      [[], PRELOAD].map((more) => script(source(), { flags: [...more, ...flags], env: JSON_LOG })),
    );
    const [[bare, limit], [watched, watchedLimit]] = runs.map(({ stdout }) => JSON.parse(stdout));
    expect(runs[1].events.map(({ status }) => status)).toEqual([200, 200, 200, 200]);
    expect(watchedLimit).toBe(limit);
    expect(Object.keys(bare)).toHaveLength(8);
    for (const place of ['addRequest', 'getName', 'createConnection', 'lookup', 'response', 'data'])
      expect(watched[place], place).toEqual(bare[place]);
    for (const place of ['factory', 'fetch'])
      expect(watched[place], place).toEqual(expect.arrayContaining(bare[place]));
  },
);
