import { expect, test } from 'vitest';
import { findHeader, HeaderPicker } from '../../../src/agent/describe/headers/index.ts';

const PAIRS = [
  ['X-Other', 'user-agent'],
  ['User-Agens', 'near miss'],
  ['USER-agent', 'a: b'],
];

test.each([
  ['an object', Object.fromEntries(PAIRS)],
  ['an object with a list and a gap', { 'user-agent': undefined, 'User-Agent': ['a: b'] }],
  ['a flat list', PAIRS.flat()],
  ['a list of pairs', PAIRS],
  ['a list of buffers', PAIRS.flat().map((text) => Buffer.from(text))],
  ['a block of lines', PAIRS.map(([name, value]) => `${name}: ${value}\r\n`).join('')],
])('a header is read from %s, in any letter case', (_, raw) => {
  expect([findHeader(raw, 'user-agent'), findHeader(raw, 'accept')]).toEqual(['a: b', undefined]);
  expect(new HeaderPicker(['user-agent', 'accept']).pick(raw)).toEqual({ 'user-agent': 'a: b' });
});

test('only letters have a case, and a name counts only with its whole length', () => {
  const picker = new HeaderPicker(['a-z', 'x^y', 'id']);
  const raw = ['a\rz', '1', 'x~y', '2', `id${'-'.repeat(63)}d`, '3', 'A-Z', '4', 'a-Z', '5'];
  expect(picker.pick(raw)).toEqual({ 'a-z': '4, 5' });
  expect(findHeader(raw, 'x^y')).toBeUndefined();
});

test.each([null, undefined, Object.create({ accept: 'inherited' })])('%o has no header', (raw) => {
  expect(findHeader(raw, 'accept')).toBeUndefined();
});
