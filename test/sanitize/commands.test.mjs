// What stays of a command line: its flags, its quotes and its scripts within scripts.
import { expect, test } from 'vitest';
import { Sanitizer } from '../../src/sanitize/sanitizer.ts';

const clean = (...args) => new Sanitizer().command(args);

test.each([
  [['sqlcmd', '-S', 'db', '-P', 'hunter'], 'sqlcmd -S db -P REDACTED'],
  [['ldapsearch', '-x', '-w', 'hunter'], 'ldapsearch -x -w REDACTED'],
  [['http', '--auth', 'ada:hunter'], 'http --auth REDACTED'],
  [['curl', '-H', 'Accept: text/html'], 'curl -H Accept: text/html'],
  [['npm', 'run', 'test:auth:v2'], 'npm run test:auth:v2'],
  [['pnpm', '--filter=...@acme/web', '--filter=!@acme/*'], 'pnpm --filter=...@acme/web --filter=!@acme/*'],
  [['turbo', '@acme/api#test', '@acme/auth:unit,@acme/b@1.2'], 'turbo @acme/api#test @acme/auth:unit,@acme/b@1.2'],
  [['sh', '-c', 'npm test -w @acme/api && npx "@acme/cli"'], 'sh -c npm test -w @acme/api && npx "@acme/cli"'],
  [['psql', 'ada:hunter=@db/shop'], 'psql db/shop'],
  [['deploy', '--password=@hunter/two', '--token', '@hunter/two'], 'deploy --password=REDACTED --token REDACTED'],
  [['echo', 'undefined-name'], 'echo undefined-name'],
  [['echo', 'password:hunter_2'], 'echo password:REDACTED'],
  [['echo', '9:password:hunter'], 'echo 9:password:REDACTED'],
])('%j becomes %s', (args, line) => {
  expect(clean(...args).join(' ')).toBe(line);
});

test.each([
  ["mysql '-phunter two'", 'mysql -pREDACTED'],
  ["mysql '-phunter two", 'mysql -pREDACTED'],
  ['mysql "-phunter two', 'mysql -pREDACTED'],
  ['curl -u "a\\"da:hunter"', `curl -u 'a"da:REDACTED'`],
])('the script %s becomes %s', (script, scrubbed) => {
  expect(clean('sh', '-c', script)).toEqual(['sh', '-c', scrubbed]);
});

test('a script is read four levels deep, and a deeper one is hidden whole', () => {
  const nested = (depth) => (depth === 1 ? 'echo hello' : `sh -c ${JSON.stringify(nested(depth - 1))}`);
  expect(clean('sh', '-c', nested(4))[2]).toBe(nested(4));
  expect(clean('sh', '-c', nested(5))[2]).toMatch(/^sh -c (?!.*hello).*REDACTED/);
});
