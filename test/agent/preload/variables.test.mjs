import { expect, test } from 'vitest';
import { readEnvironment } from '../../../src/agent/preload/environment.ts';
import { labelsIn } from '../../../src/contract/log/labels.ts';
import { observed } from '../../support/child.mjs';

const prefixed = (settings) =>
  Object.fromEntries(Object.entries(settings).map(([name, value]) => [`HTTP_INSTRUMENTATION_${name}`, value]));
const read = (settings) => readEnvironment(prefixed(settings), []);

test.each([
  [['on', 'true', 'TRUE', '1', ' On '], true],
  [['off', 'false', 'False', '0'], false],
])('%j all mean %s', (values, isOn) => {
  for (const value of values)
    expect(read({ PARENTS: value, ROUTES_ONLY: value, CALLER: value, LOG: value })).toMatchObject({
      switches: { parents: isOn, routesOnly: isOn, caller: isOn },
      log: isOn ? 'on' : 'off',
      warnings: [],
    });
});

test('an output that needs a value can be turned off too', () => {
  expect(read({ OTEL: 'false', STATSD: '0' })).toMatchObject({ otel: undefined, statsd: undefined });
});

test.each([
  ['HTTP_INSTRUMENTATION_ROUTE_ONLY', 'ROUTES_ONLY'],
  ['HTTP_INSTRUMENTATION_ONLY_ROUTES', 'ROUTES_ONLY'],
  ['HTTP_INSTRUMENTATION_SAMPLE', 'LOG_SAMPLE'],
  ['HTTP_INSTRUMENTATION_LOGFILE', 'LOG_FILE'],
  ['HTTP_INSTRUMENTATION_CALLERS', 'CALLER'],
  ['HTTP_INSTRUMENTATON_PARENTS', 'PARENTS'],
  ['http_instrumentation_log', 'LOG'],
])('%s is taken for a mistyped %s, and its value is not shown', (variable, meant) => {
  expect(readEnvironment({ [variable]: 's3cr3t' }, []).warnings).toEqual([
    `${variable} is not a setting, and has no effect; the nearest is HTTP_INSTRUMENTATION_${meant}`,
  ]);
});

test('other variables get no warning', () => {
  const env = { HTTP_PROXY: 'a', ...prefixed({ APP: 'a', RELEASE: '1', RUN_SHIM: '1', UNSET: '' }) };
  expect(readEnvironment(env, []).warnings).toEqual([]);
});

test.each(['1%', '5', '-0.1', '0,01', 'true'])('the share %j is named, and leaves the log full', (value) => {
  expect(read({ LOG_SAMPLE: value })).toMatchObject({
    logSample: undefined,
    warnings: [expect.stringContaining(`LOG_SAMPLE must be a number from 0 to 1, got "${value}"`)],
  });
});

test.each([
  [{ DD_SERVICE: 'dd', SENTRY_RELEASE: 'sentry' }, ['dd', 'sentry']],
  [{ DD_VERSION: 'dd', SENTRY_RELEASE: 'sentry', OTEL_SERVICE_NAME: ' ' }, [undefined, 'dd']],
  [
    { DD_SERVICE: 'dd', OTEL_RESOURCE_ATTRIBUTES: 'a=b, service.name=my%20shop,service.version=1=%' },
    ['my shop', '1=%'],
  ],
  [{ OTEL_SERVICE_NAME: 'otel', OTEL_RESOURCE_ATTRIBUTES: 'service.name=other' }, ['otel', undefined]],
  [{ OTEL_SERVICE_NAME: 'otel', DD_VERSION: 'dd', ...prefixed({ APP: 'shop', RELEASE: '2' }) }, ['shop', '2']],
])('%j names the app and release %j', (env, [app, release]) => expect(labelsIn(env)).toEqual({ app, release }));

test("a mistyped variable leaves the agent on, and CALLER outlasts the app's own initialize", async () => {
  const source = `import { initialize, instrument } from 'http-instrumentation'; initialize({}); instrument('a', () => {});`;
  const { stderr, events } = await observed(source, { env: prefixed({ ROUTE_ONLY: 'on', CALLER: '1', APP: 'a"\n' }) });
  expect(stderr).toMatch(/^http-instrumentation: HTTP_INSTRUMENTATION_ROUTE_ONLY is not a setting/);
  expect(events).toMatchObject([{ app: 'a"', caller: { line: 1 } }]);
});
