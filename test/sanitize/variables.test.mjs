// Which parts of the environment are secrets.
import { afterEach, describe, expect, test } from 'vitest';
import { resolveUrl } from '../../src/agent/describe/destination.ts';
import { compileSettings } from '../../src/agent/describe/settings.ts';
import { resetOwnSecrets } from '../../src/sanitize/environment/own-secrets.ts';
import { secretsOf } from '../../src/sanitize/environment/variables.ts';

const KEY = '8d3f1a2b-77c4-4e0a-9b1d-5f6e7a8b9c0d';
const OTHER = '1c9e7a40-52bd-4f31-8e66-0a4d2b7c93f5';
const RANDOM = 'Zk3Qw8Lm2Xp9Rt5Y';
const PHRASE = 'plum-river-otter';
const found = (name, value) => secretsOf(name, value).map(({ text }) => text);
afterEach(() => resetOwnSecrets([]));

describe('a pod', () => {
  const service = (name, address) => ({
    [`${name}_SERVICE_HOST`]: address,
    [`${name}_PORT`]: `tcp://${address}:8080`,
    [`${name}_PORT_8080_TCP`]: `tcp://${address}:8080`,
    [`${name}_PORT_8080_TCP_ADDR`]: address,
  });
  test.each(
    Object.entries({
      ...service('TOKEN_SERVICE', '10.96.114.203'),
      ...service('PASSWORD', '10.96.114.204'),
      ...service('SECRETS_WEBHOOK', '172.20.100.100'),
      API_KEYS_SERVICE_HOST: 'fd00:10:96::a1b2:c3d4',
      TOKEN_SERVICE: 'token-service-v2',
      TOKEN_BROKER: 'broker.auth.svc.cluster.local',
      TOKEN_BROKERS: 'kafka-0.internal:9092,kafka-1.internal:9092',
      KEY_DAEMON: 'key-daemon:8200',
      SECRET_PEER: '[fd00:10:96::a]:443',
      SECRET_NETWORK: '192.168.100.0/24',
      KEY_VAULT: 'orders-production',
      KEY_VAULT_URL: 'https://orders-production.vault.azure.net/',
      TOKEN_URL: `https://login.example.com/${KEY}/oauth2/v2.0/token`,
      OAUTH_TOKEN: 'https://auth.example.com/oauth/token',
      SECRETS_PROVIDER: 'aws-secrets-manager',
      DB_SECRET: 'arn:aws:secretsmanager:eu-west-1:123456789012:secret:orders-db-Ab3dE9',
      STRIPE_SECRET: 'projects/shop-123456/secrets/stripe/versions/latest',
      GOOGLE_APPLICATION_CREDENTIALS: '/var/secrets/google/key.json',
      DB_PASSWORD: '/run/secrets/db_password',
      SSH_KEY: '~/.ssh/id_ed25519',
      TLS_KEY: 'C:\\certs\\orders server.key',
      SIGNING_KEY: 'signing-private.pem',
      SSL_KEY: 'server-private.key',
      EXPORT_KEY: 'reports/Q3 sales.xlsx',
      BACKUP_KEY: '2026/01/15/0001',
      PASSWORD_HELP: '/help/passwords',
      FORGOT_PASSWORD: '/account/forgot-password',
      TOKEN_UPSTREAM: 'token-service.payments',
      S3_KEY: 'exports/daily.csv',
      UPLOAD_KEY: `uploads/${KEY}/original`,
      REDIS_KEY: 'orders:pending:v2',
      ROUTING_KEY: 'orders.created.retry',
      SONAR_PROJECT_KEY: 'example_orders-service',
      PASSWORD_RESET_PAGE: '/account/reset-password',
      PASSWORD_RESET_FLOW: 'magic-link-by-email',
      SECRET_CONTACT: 'security@example.com',
      API_KEY_HEADER: 'x-internal-api-key',
      KMS_KEY_ID: KEY,
      HOSTNAME: 'token-service-7d9f8b6c5d-x2x4z',
      DATABASE_URL: 'postgres://orders_service@db.internal:5432/orders_production',
      OTEL_RESOURCE_ATTRIBUTES: `service.name=token-service,k8s.pod.uid=${KEY}`,
      FLAGS: '[{"key":"dark-mode-banner","value":"everyone-in-europe"}]',
      CI_COMMIT_MESSAGE: 'Fix the token: refresh-before-expiry',
      npm_package_config_token: PHRASE,
      API_KEY: 'eleven-char',
    }),
  )('has no secret in %s=%s', (name, value) => expect(found(name, value)).toEqual([]));
});

test.each([
  ['DB_PASSWORD', 'correct/horse/battery'],
  ['DB_PASSWORD', 'correct.horse.battery.co'],
  ['PASSWORD', 'correct horse battery staple'],
  ['PGPASSWORD', 'summer-of:2024'],
  ['DB_PASSWORD_ADMIN', '/correct/horse/battery'],
  ['TOKEN_SERVICE_PASSWORD', PHRASE],
  ['PASSWORD_RESET_SECRET', PHRASE],
  ['JWT_SECRET', 'my.super.secret'],
  ['JWT_SECRET', 'my.secret.key'],
  ['PASSWORD_ADMIN', PHRASE],
  ['API_KEY', 'twelve-chars'],
  ['API_KEY_STAGING', PHRASE],
  ['AWS_SECRET_ACCESS_KEY', '/Jal7XUtnFEMI/K7MDENG/bPxRfiCY9x2LEK3Yab'],
  ['MAP_TOKEN', 'k3qw8lm2xp9rt5yb7nc4.ab'],
  ['PAGERDUTY_ROUTING_KEY', RANDOM],
  ['VAULT_SECRET_ID', KEY],
  ['SESSION_KEY', '123456789012345'],
])('%s=%s is a secret', (name, value) => expect(found(name, value)).toContain(value));

test.each([
  ['API_TOKEN', `Bearer ${KEY}`, [KEY]],
  ['API_TOKEN', 'Bearer plumriverotter', ['plumriverotter']],
  ['AUTH_HEADER', `Bearer ${KEY}`, [KEY]],
  ['UPSTREAM', `bearer ${KEY}`, [KEY]],
  ['AUTHORIZATION', `Basic ${btoa(`me:${PHRASE}`)}`, [PHRASE, btoa(`me:${PHRASE}`)]],
  ...[',', ', ', ';', '|', ' ', '\n', ':'].map((mark) => ['API_KEYS', KEY + mark + OTHER, [KEY, OTHER]]),
  ['API_KEYS', `${PHRASE},second-river-otter`, [PHRASE, 'second-river-otter']],
  ['API_KEYS', `billing-service:${KEY},orders-service=${OTHER}`, [KEY, OTHER], ['billing-service', 'orders-service']],
  ['API_KEYS', `['${KEY}', '${OTHER}']`, [KEY, OTHER]],
  ['API_KEYS', 'plumriverotter,secondriverotter', ['plumriverotter', 'secondriverotter']],
  ['API_TOKEN', `acme/${KEY}`, [KEY]],
  ['API_KEYS', `{feed: ${KEY}}`, [KEY]],
  ['API_KEYS', JSON.stringify([KEY, OTHER]), [KEY, OTHER]],
  ['API_KEYS', JSON.stringify({ [KEY]: 'acme' }), [KEY]],
  ['API_KEY', `"${PHRASE}"`, [PHRASE]],
  ['PASSWORD', 'international business machines', [], ['international']],
  [
    'APP_SECRETS',
    JSON.stringify({ feed: KEY, db: { key: PHRASE, username: 'orders_service', replica: 'db-2.example.com' } }),
    [KEY, PHRASE],
    ['orders_service', 'db-2.example.com'],
  ],
  ['CONFIG', JSON.stringify({ tenant: OTHER, feed: [{ apiKey: KEY }] }), [KEY], [OTHER]],
  ['CONFIG', JSON.stringify({ nested: JSON.stringify({ password: PHRASE }) }), [PHRASE]],
  ['OTEL_EXPORTER_OTLP_HEADERS', `x-tenant=${OTHER},api-key=${KEY}`, [KEY], [OTHER]],
  ['OTEL_EXPORTER_OTLP_HEADERS', `Authorization=Bearer%20${KEY}`, [KEY]],
  ['STORAGE_CONNECTION_STRING', `AccountName=ordersstore01;AccountKey=${RANDOM}==`, [`${RANDOM}==`], ['ordersstore01']],
  ['DB', `Server=db.internal;Password=${PHRASE};`, [PHRASE]],
  ['BROKER', `amqp://orders:${PHRASE}@mq.internal`, [PHRASE]],
  ['FEED_URL', `https://feed.example.com/${OTHER}?apikey=${KEY}`, [KEY], [OTHER]],
  ['ALERTS_SECRET', `https://chat.example.com/notifications/${KEY}`, [KEY], ['notifications']],
  ['ALERTS', `https://hooks.example.com/${KEY}`, [KEY]],
])('finds the keys inside %s=%j', (name, value, secrets, others = []) => {
  expect(found(name, value)).toEqual(expect.arrayContaining(secrets));
  for (const other of others) expect(found(name, value)).not.toContain(other);
});

test('a variable of any name is read, and one that the app has since deleted', () => {
  resetOwnSecrets([], { CONFIG: JSON.stringify({ token: KEY }) });
  expect(resolveUrl('GET', `https://api.test/feeds/${KEY}`, compileSettings({})).uri).toBe(
    'https://api.test/feeds/REDACTED',
  );
});

test('the first 64 KiB of a variable are read', () => {
  const list = (padding) => `${'a'.repeat(padding)},${KEY}`;
  expect(found('API_KEYS', list(65_000))).toContain(KEY);
  expect(found('API_KEYS', list(66_000))).not.toContain(KEY);
});
