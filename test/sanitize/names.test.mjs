// Users' text that is neither a URL nor a message: names, files, route patterns and command lines.
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { resetOwnSecrets } from '../../src/sanitize/environment/own-secrets.ts';
import { Sanitizer } from '../../src/sanitize/sanitizer.ts';

const OWN = 'plum-river-otter';
const RANDOM = 'Zk3Qw8Lm2Xp9Rt5Yb7Nc4Vd6';
const TOKEN = `ghp_${RANDOM}`;
const UUID = '8d3f1a2b-77c4-4e0a-9b1d-5f6e7a8b9c0d';
const sanitizer = new Sanitizer();
beforeEach(() => resetOwnSecrets([OWN]));
afterEach(() => resetOwnSecrets([]));

describe("a client's name", () => {
  test.each([
    ...['stripe', 'node:http', '@aws-sdk/client-s3', 'auth:login', 'token: refresh', 'password:reset', 'auth:oauth2'],
    ...['Basic reports', 'C# bridge', 'openai.chat.completions', 'stripe@14.2.0', 'Auth::token', 'route53', '支付'],
    ...['10.0.0.5:8080', 'billing (v2)', 'GET /users/:id', 'https://api.test/v1', 'M-SEARCH', 'why?'],
  ])('%s stays', (name) => expect(sanitizer.name(name)).toBe(name));

  test.each([
    [`rpc ${OWN}`, 'rpc REDACTED'],
    ['https://me:pw@rpc.test/v2?key=abc', 'https://rpc.test/v2?key=REDACTED'],
    [`github ${TOKEN}`, 'github REDACTED'],
    ['password:hunter2', 'password:REDACTED'],
    ['api_key=abc', 'api_key=REDACTED'],
    ['slack xoxb-abcd-efgh-ijkl', 'slack REDACTED'],
    ['pay 4242 4242 4242 4242', 'pay REDACTED'],
    ['mail ada@example.com', 'mail REDACTED'],
    ['a '.repeat(200), `${'a '.repeat(122)}a[TRUNCATED]`],
  ])('%s is scrubbed', (name, clean) => expect(sanitizer.name(name)).toBe(clean));

  test('is judged again when a secret is learned', () => {
    expect(sanitizer.name('learned-later')).toBe('learned-later');
    resetOwnSecrets(['learned-later']);
    expect(sanitizer.name('learned-later')).toBe('REDACTED');
  });

  test("obeys the user's patterns", () => {
    const own = new Sanitizer({ patterns: [/^acme_\d+$/, /tenant \w+/] });
    expect(['sdk acme_1', 'for tenant ada'].map((name) => own.name(name))).toEqual(['sdk REDACTED', 'for REDACTED']);
  });
});

test.each([
  [`/app/.next/server/${RANDOM}/${UUID}.js`],
  ['/app/src/[token]/a#b.ts'],
  ['C:\\app\\auth\\key.js'],
  ['/app/node_modules/.pnpm/@scope+auth@1.0.0/index.js'],
  ['file:///app/a.mjs'],
  ['/var/run/docker.sock'],
  [`data:text/javascript,fetch("/?key=${OWN}")`, 'data:text/javascript'],
  ['data:text/javascript;base64,ZmV0Y2g=', 'data:text/javascript'],
  ['DATA:,a/b', 'DATA:'],
  ['https://me:pw@cdn.test/a.js?token=abc', 'https://cdn.test/a.js?token=REDACTED'],
  ['/app/a.js?v=1&token=abc', '/app/a.js?v=1&token=REDACTED'],
  [`/tmp/${OWN}/${TOKEN}/a.sock`, '/tmp/REDACTED/REDACTED/a.sock'],
])('the file %s', (name, clean = name) => expect(sanitizer.file(name)).toBe(clean));

test.each([
  ['/reset/:token?/:key(\\d+)/{*rest}'],
  ['/auth:login/[...slug]'],
  [`/bot${OWN}/:update`, '/botREDACTED/:update'],
  [`/hooks/${RANDOM}/${UUID}/xoxb-abcd-efgh`, '/hooks/REDACTED/REDACTED/REDACTED'],
])('the pattern %s', (route, clean = route) => expect(sanitizer.pattern(route)).toBe(clean));

describe('a command line', () => {
  test.each([
    'npm run test:auth:unit -- -u -p 3000 --key-file a.pem --no-auth spec.js',
    'docker run -u 1000:1000 -p 80:80 -e TOKEN_URL=https://auth.test/token node',
    'docker login --password-stdin registry.test',
    'node --test --auth --watch test/token.test.mjs',
    'env SSH_KEY=/run/secrets/key NODE_OPTIONS=--max-old-space-size=512 jest',
  ])('%s stays', (line) => expect(sanitizer.command(line.split(' ')).join(' ')).toBe(line));

  // Each X stands for a password.
  test.each([
    ...[
      'app --password X --db-pass=X -token X --apiKey X --next',
      'env PGPASSWORD=X MYSQL_PWD=X STRIPE_KEY=X npm test',
      'docker run -e DB_PASSWORD=X --env=API_TOKEN=X --build-arg SECRET=X',
      'java -Ddb.password=X',
      'npm test --//registry.test/:_authToken=X',
      'curl -u me:X --user=me:X -ume:X -sSu me:X --proxy-user me:X',
      '/usr/bin/mysql -pX',
      'sshpass -p X ssh',
      'redis-cli -a X ping',
    ].map((line) => [line.split(' ')]),
    [['curl', '-H', 'X-Api-Key: X']],
    [['sh', '-c', 'PGPASSWORD=X npm test']],
    [['sh', '-c', 'PGPASSWORD=X ./test.sh']],
    [['sh', '-c', 'cd api && app --password X; curl -u me:X http://a.test | tee log']],
    [['bash', '-c', `sh -c 'app --token X'`]],
  ])('%j loses its passwords', (args) => {
    const fill = (password) => args.map((arg) => arg.replace(/X(?![\w-])/g, password));
    for (const password of ['hunter', 'p4$s/w0rd='])
      expect(sanitizer.command(fill(password))).toEqual(fill('REDACTED'));
  });

  test.each([
    [['app', '--password', 'two words']],
    [['app', '--password', '-words']],
    [['app', '--password=two words']],
    [['env', 'PGPASSWORD=two words', 'npm']],
    [['sh', '-c', `app --password 'two words' && PGPASSWORD="two words" psql`]],
    [['sh', '-c', 'app --password two\\ words']],
    [['sh', '-c', 'app --password "two words']],
    [['sh', '-c', `curl -H "Authorization: Custom two words"`]],
    [['app', 'postgres://me:words@db/x', OWN, TOKEN]],
    [['sh', '-c', 'app postgres://me:words@db/x']],
    [['node', '-e', 'connect({ password: "two words" })']],
    [['app', '--config', '{"password": "two words"}']],
  ])('%j keeps no part of its password', (args) =>
    expect(sanitizer.command(args).join(' ')).not.toMatch(/two|words|otter|ghp/),
  );
});
