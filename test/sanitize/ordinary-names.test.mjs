// A name that a programmer wrote stays as it is. One that has data in it does not.
import { expect, test } from 'vitest';
import { Sanitizer } from '../../src/sanitize/sanitizer.ts';
import { Secrets } from '../../src/sanitize/secrets/index.ts';
import { isOrdinaryName } from '../../src/sanitize/secrets/ordinary-name.ts';

test.each([
  ['auth:refresh', true],
  ['auth:login (retry)', true],
  ['@aws-sdk/client-s3', true],
  ['report 2026', true],
  ['sync-2026:run', true],
  ['auth:step12', true],
  ['auth:v2', true],
  ['otp:482913', false],
  ['otp:482', false],
  ['otp:send 482', false],
  ['otp:4a8b2', false],
  ['otp:4ab8cd', true],
  ['otp:4ab82', false],
  ['auth:ZkQwLmXpRtYbNc', false],
  ['a:482', false],
  ['auth  login', false],
])('whether %s reads as words: %s', (name, expected) => {
  expect(isOrdinaryName(name, new Secrets([], []))).toBe(expected);
});

test.each([
  ['tenant:acme', false],
  ['sync:tenant:acme', false],
  ['sync:tenant', true],
  ['tenant', true],
  ['tenants:sync', true],
])('when the user redacts "tenant", whether %s reads as words: %s', (name, expected) => {
  expect(isOrdinaryName(name, new Secrets(['tenant'], []))).toBe(expected);
});

test.each([
  ['auth:refresh', 'auth:refresh'],
  ['otp:482913', 'otp:REDACTED'],
  ['mail ada@example.com', 'mail REDACTED'],
])('the name %s becomes %s, also when it is met again', (name, clean) => {
  const sanitizer = new Sanitizer();
  expect([sanitizer.name(name), sanitizer.name(name)]).toEqual([clean, clean]);
});

test.each([
  [/acme/, 'sync acme', 'sync REDACTED'],
  [/^acme$/, 'sync acme', 'sync REDACTED'],
  [/for acme/, 'sync for acme', 'sync REDACTED'],
])("the user's pattern %s holds in the ordinary name %s", (pattern, name, clean) => {
  expect(new Sanitizer({ patterns: [pattern] }).name(name)).toBe(clean);
});
