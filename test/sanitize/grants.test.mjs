// Secrets that have no secret's name, and the harmless values that look most like them.
import { expect, test } from 'vitest';
import { secretsOf } from '../../src/sanitize/environment/variables.ts';
import { Sanitizer } from '../../src/sanitize/sanitizer.ts';

const UUID = '8d3f1a2b-77c4-4e0a-9b1d-5f6e7a8b9c0d';
const RANDOM = 'Zk3Qw8Lm2Xp9Rt5Yb7NcH4vJ';
const SESSION = `ABgVH8_${RANDOM}-dZq2Wn7Kx4Fb9Ls3Pv6Cy8`;
const sanitizer = new Sanitizer();
const clean = (target) => sanitizer.request('', target).uri;
const found = (name, value) => secretsOf(name, value).map(({ text }) => text);

test.each([
  ['/o?uploadType=resumable&upload_id=*', SESSION],
  ['/o?upload_id=*', RANDOM],
  ['/o?uploadSession=*', SESSION],
  ['/o?reset_id=*', RANDOM],
  ['/write?db=a&u=admin&p=*', 'Summer2024x'],
  ['/rest/ping?p=*&user=ada', 'sunshine'],
  ['/login?u=ada&p=*', '48213977'],
  ['/login?pswd=*', 'sunshine'],
  ['/a?activationKey=*', 'plum'],
  ['/a?confirmation_code=*', '482913'],
  ['/a?invite-code=*', 'plum'],
  ['/refresh-tokens/*', UUID],
  ['/v1/refresh_tokens/*/revoke', RANDOM],
  ['/oauth/accessTokens/*', 'k3qw8lm2xp9rt5'],
  ['/password-reset-tokens/*', UUID],
  ['/verification-codes/*', '482913'],
  ['/otp/*', '482913'],
  ['/users/activate/*', UUID],
  ['/confirm-email/*', RANDOM],
  ['/password_resets/*/edit', RANDOM],
  ['/magic-links/*', UUID],
])('%s loses %s, also in a message', (template, secret) => {
  const target = template.replace('*', secret);
  expect(clean(target)).toBe(template.replace('*', 'REDACTED'));
  expect(sanitizer.text(`GET https://api.test${target} failed`)).not.toContain(secret);
});

test.each([`/write?u=admin&p=Summer2024x`, `/o?upload_id=${SESSION}`])('%s is found inside a value', (target) =>
  expect(clean(`/a?next=${encodeURIComponent(`https://api.test${target}`)}`)).toBe('/a?next=REDACTED'),
);

test.each([
  '/o?upload_id=48213',
  `/o?upload_id=${UUID}`,
  '/search?p=shoes',
  '/posts?u=ada&p=2',
  '/track?u=42&p=%2Fpricing',
  '/a?country_code=DE&backup_key=daily',
  '/refresh-tokens/42',
  '/refresh-tokens/revokeAllForUser',
  '/verification-codes/resend',
  '/postal-codes/482913',
  `/api-keys/${UUID}`,
  `/tokens/${UUID}`,
  `/invitations/${UUID}`,
  `/claim/${UUID}`,
  `/a?registration_id=${RANDOM}`,
  '/orders/confirm/482913',
])('%s stays', (target) => expect(clean(target)).toBe(target));

test.each([
  ['API_CREDENTIALS', 'user', 'plum-river-otter'],
  ['BASIC_AUTH', 'api_user', RANDOM],
  ['JIRA_TOKEN', 'ada@example.com', 'plum-river-otter'],
  ['FEED_KEY', 'client-id', UUID],
  ['SMTP_CREDS', 'mail-service-name', 'plum:river=otter,4'],
  ['PROXY_USER', 'ada', 'plum-river-otter'],
  ['ELASTIC_LOGIN', 'elastic', RANDOM],
  ['API_KEYS', `a:${UUID},build-user`, RANDOM],
])('%s=%s:%s has a secret after the colon', (name, user, secret) =>
  expect(found(name, `${user}:${secret}`)).toContain(secret),
);

test.each([
  ['BUILDKITE_STEP_KEY', 'notifications'],
  ['BUILDKITE_GROUP_KEY', 'integration-tests'],
  ['BUILDKITE_STEP_KEY', 'build-and-test-node-22'],
  ['COLLECTION_KEY', 'subscriptions'],
  ['STORAGE_KEY', 'userPreferences'],
  ['SECTION_KEY', 'ORGANIZATIONS'],
  ['SYNC_KEYS', 'notifications,subscriptions'],
  ['CHANNEL_KEY', 'events:notifications'],
  ['IMAGE', `orders:${RANDOM}`],
  ['CONTAINER_USER', 'node:applications'],
  ['AWS_ACCOUNT', 'prod:123456789012'],
  ['SERVICE_ACCOUNT', 'serviceAccount:deploy@shop.example.com'],
  ['DB_SECRET', 'vault:secret/data/orders'],
])('%s=%s is no secret', (name, value) => expect(found(name, value)).toEqual([]));

test.each([
  ['API_KEY', 'notifications'],
  ['JWT_KEY', 'international'],
  ['SIGNING_KEY', 'international'],
  ['FEED_KEY', 'supersecretvalue'],
  ['FEED_KEY', 'plum-river-otter'],
  ['FEED_KEY', 'vajngkeccyqwzp'],
  ['FEED_KEY', 'notifications4471'],
  ['BUILDKITE_STEP_KEY', RANDOM],
])('%s=%s is still a secret', (name, value) => expect(found(name, value)).toContain(value));

test.each([
  [true, ['token', 'activationKey', 'confirmationCode', 'reset_hash', 'invite', 'nonce', 'shareKey', 'otp']],
  [false, ['id', 'countryCode', 'projectKey', 'commitHash', 'invitationId', 'slug']],
])("a route's parameter is a secret: %s for %j", (isSecret, names) =>
  expect(names.filter((name) => sanitizer.isSecretParameter(name) !== isSecret)).toEqual([]),
);
