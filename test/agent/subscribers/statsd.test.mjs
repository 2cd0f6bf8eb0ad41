import dgram from 'node:dgram';
import { once } from 'node:events';
import { join } from 'node:path';
import StatsD from 'hot-shots';
import { expect, onTestFinished, test, vi } from 'vitest';
import { initialize, instrument, statsdSubscriber, subscribe } from '../../../entries/index.ts';
import { until, useAgent, useServers } from '../../support/agent.mjs';
import { folder, node, observed, ROOT, start } from '../../support/child.mjs';
import { closedPort, freePort } from '../../support/server.mjs';

const servers = useServers();
useAgent();

/** The real statsd server, with a backend that prints what it has gathered. */
async function startStatsd() {
  const probe = dgram.createSocket('udp4').bind(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  probe.close();
  const cwd = folder({
    // The server still calls `util.log`, which Node 23 removed.
    'restore.js': `require('node:util').log = () => {};`,
    'backend.js': `exports.init = (_, __, events) => events.on('flush', (_, { counters, timers }) => console.log('>' + JSON.stringify({ counters, timers })));`,
  });
  const config = {
    address: '127.0.0.1',
    port,
    mgmt_address: '127.0.0.1',
    mgmt_port: await freePort(),
    flushInterval: 50,
    keyNameSanitize: false,
    backends: [join(cwd, 'backend.js')],
  };
  const { child, output, done } = start(process.execPath, [
    '-r',
    join(cwd, 'restore.js'),
    join(ROOT, 'node_modules/statsd/stats.js'),
    join(folder({ 'c.js': JSON.stringify(config) }), 'c.js'),
  ]);
  onTestFinished(() => child.kill('SIGKILL') && done);
  await until(() => expect(output.stdout).toContain('>{'));

  function totals() {
    const sums = {};
    for (const line of output.stdout.match(/(?<=^>).*(?=\n)/gm)) {
      const { counters, timers } = JSON.parse(line);
      for (const [key, value] of Object.entries({ ...counters, ...timers }))
        sums[key] = (sums[key] ?? 0) + (value.length ?? value);
    }
    return Object.fromEntries(
      Object.entries(sums).filter(([key, sum]) => sum > 0 && !/^statsd.(packets|metrics)_received/.test(key)),
    );
  }
  return { port, totals };
}

const metrics = (tags, count) => ({
  [`http.client.request.count;${tags}`]: count,
  [`http.client.request.duration;${tags}`]: count,
});

test('a hot-shots client sends a timing and a count, whatever the names hold', async () => {
  const statsd = await startStatsd();
  const client = new StatsD({ host: '127.0.0.1', port: statsd.port });
  onTestFinished(() => client.close());
  initialize({ hosts: [{ match: '127.0.0.1', service: 'shop' }] });
  subscribe(statsdSubscriber(client, { routes: true }));
  await (await fetch(`${servers.http}/status/404`)).text();
  instrument('a|b,c:d#e\nf:1|c', (payload) => Object.assign(payload, { url: 'http://[::1]:9/' }));

  await until(() =>
    expect(statsd.totals()).toEqual({
      ...metrics(
        'client=fetch;method=GET;host=127.0.0.1;service=shop;status=404;outcome=completed;route=/status/_id',
        1,
      ),
      ...metrics('client=a_b_c_d_e_f_1_c;method=none;host=__1;service=__1;status=none;outcome=completed;route=/', 1),
    }),
  );
});

test('the variable sends everything, also from a script that exits at once', async () => {
  const statsd = await startStatsd();
  const source = `for (let i = 0; i < 30; i++) await (await fetch('${servers.http}')).text(); process.exit();`;
  const env = { HTTP_INSTRUMENTATION_STATSD: `127.0.0.1:${statsd.port}`, HTTP_INSTRUMENTATION_LOG: '' };
  expect(await observed(source, { env })).toMatchObject({ code: 0, stderr: '' });
  await until(() =>
    expect(statsd.totals()).toEqual(
      metrics('client=fetch;method=GET;host=127.0.0.1;service=127.0.0.1;status=200;outcome=completed', 30),
    ),
  );
});

test('a server that is down neither harms the app nor keeps it alive', async () => {
  const env = { HTTP_INSTRUMENTATION_STATSD: `127.0.0.1:${await closedPort()}`, HTTP_INSTRUMENTATION_LOG: '' };
  const source = `for (let i = 0; i < 3; i++) await (await fetch('${servers.http}/slow/120')).text();`;
  expect(await observed(source, { env })).toMatchObject({ code: 0, stderr: '' });
});

test('the values of a tag are capped', () => {
  const hosts = [];
  subscribe(statsdSubscriber({ timing() {}, increment: (_, __, tags) => hosts.push(tags.host) }, { labelLimit: 2 }));
  for (const host of 'abca') instrument('sdk', (payload) => Object.assign(payload, { url: `http://${host}/` }));
  expect(hosts).toEqual(['a', 'b', 'other', 'a']);
});

test.each([
  [{}, undefined, 'host service'],
  [{ DD_SERVICE: 'shop' }, undefined, 'peer.hostname peer.service'],
  [{ DD_AGENT_HOST: 'agent' }, 'plain', 'host service'],
  [{}, 'peer', 'peer.hostname peer.service'],
])('with %j and tagNames %s, the destination is in %s', async (env, tagNames, names) => {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  onTestFinished(() => vi.unstubAllEnvs());
  const timing = vi.fn();
  subscribe(statsdSubscriber({ timing, increment() {} }, { tagNames, routes: true }));
  await (await fetch(`${servers.http}/?Action=Send`)).text();
  expect(Object.keys(timing.mock.calls[0][2]).join(' ')).toBe(`client method ${names} status outcome route operation`);
});

test('the variable reaches a host that has only an IPv6 address', async (context) => {
  const sink = dgram.createSocket('udp6');
  await once(sink.bind(0, '::1'), 'listening').catch(() => context.skip());
  onTestFinished(() => sink.close());
  const lookup = `const dns = require('node:dns'), real = dns.lookup;
    dns.lookup = (host, family, done) => host !== 'six.test' ? real(host, family, done) : process.nextTick(done, family === 6 ? null : new Error('ENOTFOUND'), '::1', 6);`;
  const packet = once(sink, 'message');
  await node(
    [
      '-r',
      join(folder({ 'dns.cjs': lookup }), 'dns.cjs'),
      '-r',
      'http-instrumentation/register',
      '-e',
      `fetch('${servers.http}')`,
    ],
    { env: { HTTP_INSTRUMENTATION_STATSD: `six.test:${sink.address().port}` } },
  );
  expect(String(await packet)).toContain('http.client.request.count:1|c');
});
