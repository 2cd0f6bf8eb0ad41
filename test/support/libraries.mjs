// The client libraries under test. The matrix names other versions in TEST_UNDICI, TEST_AXIOS and TEST_GOT.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);

function load(name) {
  const alias = process.env[`TEST_${name.toUpperCase()}`];
  const folder = new URL(alias ? `../matrix/node_modules/${alias}/` : `../../node_modules/${name}/`, import.meta.url);
  const { version } = JSON.parse(readFileSync(new URL('package.json', folder)));
  const loaded = alias ? createRequire(new URL('../matrix/', import.meta.url))(alias) : require(name);
  return [loaded.default ?? loaded, Number.parseInt(version, 10)];
}

export const [undici, undiciMajor] = load('undici');
export const [axios, axiosMajor] = load('axios');
export const [got, gotMajor] = load('got');
export const nodeMajor = Number.parseInt(process.versions.node, 10);
