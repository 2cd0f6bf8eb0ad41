// Which of Prometheus's two packages makes the metrics, when a plain `require` finds neither.
import { createRequire, Module } from 'node:module';
import { expect, onTestFinished, test, vi } from 'vitest';
import { loadPeer } from '../../../src/agent/subscribers/load-peer.ts';
import { chooseClient } from '../../../src/agent/subscribers/prometheus/clients.ts';

vi.mock('../../../src/agent/subscribers/load-peer.ts', () => ({ loadPeer: vi.fn() }));

const [OLD, NEW] = ['prom-client', '@prometheus-io/client'];
const { cache } = createRequire(import.meta.url);

/** The app has installed the packages `names`, and has loaded the file `loaded`. */
function chooseIn(names, loaded = '/app/index.js') {
  const missing = (name) => {
    throw new Error(`no ${name}`);
  };
  loadPeer.mockImplementation((name) =>
    names.includes(name) ? { Registry: class {}, register: name } : missing(name),
  );
  cache[loaded] = new Module(loaded);
  onTestFinished(() => void delete cache[loaded]);
  const load = vi.spyOn(Module, '_load').mockImplementation(missing);
  try {
    return chooseClient(undefined);
  } finally {
    load.mockRestore();
  }
}

test.each([
  [[OLD], undefined, [OLD]],
  [[NEW], undefined, [NEW]],
  [[OLD, NEW], undefined, [OLD, NEW]],
  [[OLD, NEW], `/app/node_modules/${OLD}/index.js`, [OLD]],
  [[OLD, NEW], 'C:\\app\\node_modules\\@prometheus-io\\client\\index.js', [NEW]],
])('an app that has %j and has loaded %s gets the metrics in %j', (names, loaded, registries) =>
  expect(chooseIn(names, loaded)).toMatchObject({ client: { register: registries[0] }, registries }),
);

test('an app that has neither is told what to install, and why each failed', () =>
  expect(() => chooseIn([])).toThrow(
    expect.objectContaining({
      message: expect.stringContaining('run: npm install @prometheus-io/client'),
      cause: expect.objectContaining({ errors: [new Error(`no ${OLD}`), new Error(`no ${NEW}`)] }),
    }),
  ));
