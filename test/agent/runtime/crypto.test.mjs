import { createHash, createHmac } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { hmacSha256, randomBytes, sha256 } from '../../../src/agent/runtime/crypto';

test("sha256 gives Node's hash for every length around a block's end", () => {
  for (let length = 0; length < 200; length++) {
    const text = 'x'.repeat(length);
    expect(sha256(text)).toBe(createHash('sha256').update(text).digest('hex'));
  }
});

test("hmacSha256 gives Node's digest for any key and text", () => {
  const inputs = [fc.uint8Array({ maxLength: 150, size: 'max' }), fc.string({ unit: 'binary', maxLength: 99 })];
  const agrees = (key, text) => hmacSha256(key, text) === createHmac('sha256', key).update(text).digest('hex');
  fc.assert(fc.property(...inputs, agrees), { seed: 1 });
});

test('random bytes differ', () => {
  expect(new Set(Array.from({ length: 20 }, () => randomBytes(8).toString('hex'))).size).toBe(20);
});
