// The order that docs/api.md gives for a subscriber's methods.
import { expect, test } from 'vitest';
import { instrument, shutdown, subscribe, withParent } from '../../../entries/index.ts';
import { until, useAgent, useServers } from '../../support/agent.mjs';

const servers = useServers();
useAgent();
const get = async (path) => (await fetch(servers.http + path)).text();

function listen() {
  const heard = [];
  const note = (name) => () => void heard.push(name);
  const names = ['onCallStart', 'onEvent', 'onParentEnd', 'flush', 'close'];
  const unsubscribe = subscribe({
    ...Object.fromEntries(names.map((name) => [name, note(name)])),
    onAttemptStart: () => heard.push('onAttemptStart') && { onEnd: note('onEnd') },
  });
  return { heard, unsubscribe };
}

const ATTEMPT = ['onAttemptStart', 'onEnd'];

test('a redirected call of a parent', async () => {
  const { heard } = listen();
  await withParent('job', () => get('/redirect/1'));
  await until(() => expect(heard).toEqual(['onCallStart', ...ATTEMPT, ...ATTEMPT, 'onEvent', 'onParentEnd']));
});

test('each call inside instrument starts, and only the outer one has an event', async () => {
  const { heard } = listen();
  await instrument('sdk', () => get('/ok'));
  await until(() => expect(heard).toEqual(['onCallStart', 'onCallStart', ...ATTEMPT, 'onEvent']));
});

test('an attempt ends at shutdown, before the flush', async () => {
  const { heard } = listen();
  get('/hang').catch(() => {});
  await shutdown();
  expect(heard).toEqual(['onCallStart', ...ATTEMPT, 'onEvent', 'flush', 'close']);
});

test('an attempt ends for a subscriber that has been removed meanwhile', async () => {
  const { heard, unsubscribe } = listen();
  const call = get('/ok');
  unsubscribe();
  await call;
  await until(() => expect(heard).toEqual(['onCallStart', 'onAttemptStart', 'flush', 'onEnd']));
});
