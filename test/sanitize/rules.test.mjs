// The sanitizer's lists of forms and names. Each has what it must match, and near misses that it must not.
import { afterEach, describe, expect, test } from 'vitest';
import { resetOwnSecrets } from '../../src/sanitize/environment/own-secrets.ts';
import { isPublicName, kindOfName, namesNoSecret } from '../../src/sanitize/environment/variable-names.ts';
import { mayHoldSecret, secretsOf } from '../../src/sanitize/environment/variables.ts';
import { isPlace, isPlainlyAPlace } from '../../src/sanitize/personal/addresses.ts';
import { withoutPersonalData } from '../../src/sanitize/personal/index.ts';
import { Sanitizer } from '../../src/sanitize/sanitizer.ts';
import { isKnownId, isPrefixedId } from '../../src/sanitize/secrets/known-ids.ts';
import { isModelName } from '../../src/sanitize/secrets/models.ts';

const sanitizer = new Sanitizer();
const words = (text) => (Array.isArray(text) ? text : text.trim().split(/\s+/));
const RANDOM = 'Zk3Qw8Lm2Xp9Rt5Yb7Nc4Vd6';
const UUID = '8d3f1a2b-77c4-4e0a-9b1d-5f6e7a8b9c0d';
const OBJECT_ID = '65a1f0c2e4b0a9d3c7f81b52';
const PHRASE = 'plum-river-otter';
afterEach(() => resetOwnSecrets([]));

/** `holds` must be true of each of `these`, and of none of `others`. */
const expectOnly = (holds, these, others) =>
  expect([...words(these), ...words(others)].filter((word) => holds(word))).toEqual(words(these));

describe('a value that only says where something is', () => {
  test("is a file's name by its ending", () =>
    expectOnly(
      isPlace,
      `a.json a.jsonl a.yml a.yaml a.csv a.htm a.html a.js a.mjs a.doc a.docx a.xls a.xlsx a.ppt a.pptx a.jpg a.jpeg a.mp4
      a.tgz a.asp a.aspx A.GZ my_server.key`,
      'a.jsonx a.pem! my.secret.key server.keys',
    ));

  test('is plainly one as an address, a URL or a path of the system', () =>
    expectOnly(
      isPlainlyAPlace,
      `10.0.0.1 10.0.0.1:80 10.0.0.0/8 [::1] fe80::1 2001:db8:0:0:0:0:0:1 jdbc:mysql://db urn:a:b /secret/a /secrets/a ~/a
      ./a ../a d:\\a`,
      'x10.0.0.1 10.0.0.1x 10.0.0 ab:cd:ef 1://a !https://a a/run/b /running/a',
    ));

  test('is a host or a folder by its form', () =>
    expectOnly(
      isPlace,
      'db.internal *.example.com db:5432 my-db.eu:80 2026/01/15 2026/01/15/ users/list ab/users?page=1 a\\users',
      `my.super.secret db:5 db:123456 Adb:5432 db:5432x 2026/01 x2026/01/15 2026/01/15x ab/cd users/a! !a/users
      account/${UUID} users/${RANDOM} 1users/2`,
    ));

  test('has spaces only in the name of a file, and is not endless', () => {
    expectOnly(isPlace, ['my report.pdf'], ['my report', 'my! report.pdf', 'https://a b', 'a b/users']);
    for (const start of ['https://', 'users/'])
      expect([2048, 2049].map((length) => isPlace(start.padEnd(length, 'a')))).toEqual([true, false]);
  });
});

describe('an id that looks as random as a key', () => {
  test('is known by the prefix of its kind', () =>
    expectOnly((prefix) => isPrefixedId(`${prefix}${RANDOM}`), 'cus_ file- sub_sched_', 'xcus_ cusx_ 1cus_ cus cus_!'));

  test("is known by a prefix that abbreviates the parameter's name, unless that is the prefix of a key", () => {
    const under = (name) => (prefix) => isPrefixedId(`${prefix}_${RANDOM}`, name);
    expectOnly(under('default_shipment'), 'shp ds def_sh', 'hip spz');
    for (const prefix of words('sk gsk key api tok secret live my_test'))
      expect(under(prefix)(prefix), prefix).toBe(false);
    for (const prefix of words('task rapid tokyo')) expect(under(prefix)(prefix), prefix).toBe(true);
  });

  test('is known by its form, unless the name says too little or opens something', () => {
    expectOnly((name) => isKnownId(OBJECT_ID, name), 'q to by abc', 'v ab qa invite resetLink');
    expectOnly(
      (value) => isKnownId(value, 'abc'),
      `neq.${OBJECT_ID} gid://shop/Order/1 spotify:track:${RANDOM.slice(2)}`,
      `x${OBJECT_ID} ${OBJECT_ID}x ${OBJECT_ID}eq.`,
    );
  });

  test('is known by a parameter that is named for a thing', () =>
    expectOnly((name) => isKnownId(RANDOM, name), 'user users parentFolder organisation', 'superuser user_hash'));
});

describe("a model's name", () => {
  test('is of a known family, with a version or a size', () =>
    expectOnly(
      (name) => isModelName(name, '/'),
      `gpt-4 chatgpt-4o o3-v1 llama-70b codellama-7b mistral-7b mixtral-8x7b command-r-v1 bert-v2 roberta-v2 distilbert-v2
      meta.llama-3.1 all-MiniLM-L6-v2 gemini-002 llama-3-4bit`,
      `notllama-70b llama70b llama-large claude-1-234 llama-7bob 7b-llama-v1 llama-v1-${RANDOM}`,
    ));

  test('or follows /models/, and has a word in it', () => {
    expectOnly(
      (before) => isModelName('flan-t5-xxl', before),
      '/model/ /v1/base-models/ /engines/ /models/google/ /models/ai21/',
      '/models/a/b/ /modelsx/ /deployments/',
    );
    expectOnly(
      (name) => isModelName(name, '/models/'),
      'ranker-2 Ranker2-b BART-b2 my-ranker-12 ranker-12-b',
      'ranker-12 ranker-12:run ab-c1 ranker-large',
    );
    expect(isModelName('gpt4-prod', '/openai/deployments/')).toBe(true);
    expect(isModelName('gpt4-prod', '/openai/')).toBe(false);
  });
});

test('personal data is told in each of its spellings', () =>
  expectOnly(
    (text) => withoutPersonalData(text) === 'REDACTED',
    [
      ...words('ada@mail.example.org ada@example.рф %2B12025550123 (202)555-0123 192.168.100.200'),
      ...words('2001:db8:0:0:0:0:0:ff01 2001:db8:a1::ff:12ab fe80::1'),
      '+ 1 (202) 555-0123',
    ],
    words('1.202-555-0123 202-555-0123-4 x::1 ::1x'),
  ));

describe("a variable's name", () => {
  test.each([
    ['password', 'PASSWORD DB_PASSWORDS DB_PASSWD PASSPHRASE DB_PASS DB_PWD PASSWORD_2 DB_PASSWORD_ADMIN'],
    ['password', 'RESET_PASSWORD_ADMIN KEY_PASSWORD TOKEN_SERVICE_PASSWORD_12'],
    ['secret', 'API_KEY GITHUB_PAT PASS_MARK PASSWORD_HELP FORGOT_PASSWORD DB_PASSWORD_KEY DB_PASSWORD_TOKENS'],
    ['unsure', 'CACHE_KEY ROUTING_KEYS TOKEN_SERVICE VAULT_SECRET_ID TOKEN_SERVICE_KEY_X'],
    ['other', 'HOME PWD OLDPWD TOKEN_FILE SECRET_NAME VAULT_SECRET_ID_FILE npm_package_token KEYBOARD'],
  ])('is of the kind %s: %s', (kind, names) => expectOnly((name) => kindOfName(name) === kind, names, []));

  test('may name what is no secret even among secrets', () =>
    expectOnly(namesNoSecret, 'username host', 'feed VAULT_SECRET_ID'));

  test('may be that of a key which is made to be shown', () =>
    expectOnly(isPublicName, 'PUBLIC_KEY ANON_KEY anonKey SITE_KEY siteKey', 'API_KEY'));

  test('tells whether a later value may hold a secret', () =>
    expectOnly(mayHoldSecret, 'API_KEY DB_URL DB_URLS HTTP_PROXY SENTRY_DSN PING', 'HOME SHIPPING CURL'));
});

describe("a variable's value", () => {
  const basic = btoa(`me:${PHRASE}`);

  // A ? marks a guess, which is hidden but is no evidence of a leak.
  test.each([
    ['API_KEY', ` ${PHRASE}\n`, [PHRASE]],
    ['PUBLIC_KEY', PHRASE, [`?${PHRASE}`]],
    ['CACHE_KEY', RANDOM, [`?${RANDOM}`]],
    ['CACHE_KEY', 'aaaaaaaabbbbbbb1', ['?aaaaaaaabbbbbbb1']],
    ['CACHE_KEY', 'aaaaaaaabbbbbbbb', []],
    ['CACHE_KEY', '1111111122222222', []],
    ['CACHE_KEY', `${PHRASE},${RANDOM}x`, [`?${RANDOM}x`]],
    ['API_KEYS', `${PHRASE},${RANDOM}`, [`${PHRASE},${RANDOM}`, `?${PHRASE}`, RANDOM]],
    ['API_KEYS', `db.example.com,${RANDOM}`, [`db.example.com,${RANDOM}`, RANDOM]],
    ['API_KEYS', `user=${PHRASE},a`, [`user=${PHRASE},a`]],
    ['API_KEYS', `a:db.example.com,b`, ['a:db.example.com,b']],
    ['API_KEYS', `${PHRASE} a`, [`${PHRASE} a`, `?${PHRASE}`]],
    ['API_KEYS', `["${PHRASE}",null]`, [`?["${PHRASE}",null]`, PHRASE]],
    ['CONFIG', `{"key":"${RANDOM}"}`, [`?${RANDOM}`]],
    ['CONFIG', `{"keys":"${PHRASE}","apiKey":"a-${PHRASE}"}`, [`a-${PHRASE}`]],
    ['CONFIG', `{"${RANDOM}":1}`, []],
    ['CONFIG', `{password: "${PHRASE}"`, [PHRASE]],
    ['CONFIG', `'password':'${PHRASE}'`, [PHRASE]],
    ['CONFIG', 'password=/run/secrets/db', []],
    ['CONFIG', `cache_key=${RANDOM};public_key=${UUID}`, [`?${RANDOM}`, `?${UUID}`]],
    ['CONFIG', `key=${RANDOM}.pem`, []],
    ['CONFIG', `arn:aws:secret:${RANDOM}`, []],
    ['CONFIG', `auth: Custom ${RANDOM}`, [RANDOM]],
    ['UPSTREAM', `Bearer  ${RANDOM}`, [RANDOM]],
    ['UPSTREAM', `Bearer ${PHRASE}`, []],
    ['UPSTREAM', `Basic ${basic}`, [basic, PHRASE]],
    ['UPSTREAM', `Bearer ${basic}`, [basic]],
    ['UPSTREAM', `https://${RANDOM}@a.test`, [RANDOM]],
    ['UPSTREAM', 'https://me:plum:river%2Dotter@a.test', ['plum:river-otter']],
    ['UPSTREAM', 'https://me:short@a.test', []],
    ['DB_PASSWORD', `https://a.test/${RANDOM}`, [RANDOM]],
  ])('%s=%j holds %j', (name, value, secrets) =>
    expect(secretsOf(name, value).map(({ text, isGuess }) => (isGuess ? `?${text}` : text))).toEqual(secrets),
  );

  test("may be a hook's URL with a short key, which is hidden only after the same path", () => {
    const isHidden = (key) => {
      resetOwnSecrets([], { HOOK_SECRET: `https://a.test/notify/${key}` });
      expect(sanitizer.path('', `/other/${key}`)).toBe(`/other/${key}`);
      return sanitizer.path('', `/notify/${key}`) === '/notify/REDACTED';
    };
    expectOnly(isHidden, 'ab12cd abcDEf 1abcd2', 'ab1cd alerts alert1 a1b-cd');
  });
});

describe('over plain http, a value is certainly a credential', () => {
  const isCertain = (query) => sanitizer.request('http://api.test', `/a?${query}`).hadSecret;

  test('under the name of one, unless it is a placeholder', () =>
    expectOnly(
      isCertain,
      `license_key=abc password12=abc pw=nope pw=casino pw=a<b> this_password=abc next_apikey=abc next_accesstoken=abc
      token=abcdef token=1234567`,
      `pw=** pw=1 pw=required pw={name} pw=\${name} require_password=abc requires_password=abc need_password=abc
      needs_password=abc my_pass=abc token=undefined token=0x${'9f86d081'.repeat(5)}`,
    ));

  test('under the name of a card or a PIN, if it has that form', () =>
    expectOnly(
      isCertain,
      'ssn=078-05-1120 social_security=078051120 social_security_no=078051120 cvc=123',
      'cvc=12 cvc=123x cvc=x123 cvc=123456789012',
    ));

  test('under a name that may be anything, if it looks like a key', () =>
    expectOnly(
      isCertain,
      `key=${RANDOM}:a key=Zk3Qw8Lm2X+p9Rt5Yb7 key=Zk3Qw8Lm2X%20p9Rt5Yb7 x_token=${RANDOM} q=%2F%2Fme:pw@db`,
      `key=${RANDOM.slice(0, 15)} ticket=${RANDOM} key=0x${'9f86d081'.repeat(5)}`,
    ));
});

describe('a command line', () => {
  const clean = (...args) => sanitizer.command(args);

  test('has a password after a short flag only for the programs that take one there', () =>
    expectOnly(
      (line) => !clean(...line.split(','), 'hunter').includes('hunter'),
      `mysqldump,-p mariadb,-p mariadb-dump,-p mongosh,-p valkey-cli,-a sqlcmd,-P mosquitto_pub,-P ldapsearch,-w curl,-b`,
      `my-login,-p login-page,-p my-redis-cli,-a redis-client,-a abcp,-P bcpx,-P openldapx,-w ldapx.js,-w xcurl,-b curly,-b
      mysql,-a`,
    ));

  test('has one after the colon only for the flags that take a user', () =>
    expectOnly(
      (line) =>
        clean(...line.split(','))
          .at(-1)
          .endsWith(':REDACTED'),
      '-U,me:pw -u,:pw --user,me:pw -u,1:pw -u,me:1 -u,1:1x --proxy-user=me:pw',
      '--users,me:pw x-u,me:pw -u,https://a.test -u,me: x-ume:pw',
    ));

  test.each([
    [`app --token 'a b' 'c d' "e f"`, `app --token REDACTED 'c d' "e f"`],
    [`app --token "a \\" b" next`, 'app --token REDACTED next'],
    ['app --token a&b(c next', 'app --token REDACTED next'],
    ['app --token a && next', 'app --token REDACTED && next'],
    [`app --token 'a b`, 'app --token REDACTED'],
    [`app '--token' a "--token" b --to\\ken c`, `app '--token' REDACTED "--token" REDACTED --to\\ken REDACTED`],
    [`curl -H "Cookie: a b"`, `curl -H 'Cookie: REDACTED'`],
    [`curl -u "o'neil:pw"`, `curl -u 'o'\\''neil:REDACTED'`],
  ])('scrubs the script %s', (script, scrubbed) => expect(clean('sh', '-c', script)).toEqual(['sh', '-c', scrubbed]));

  test('is a script after the flag of any shell', () =>
    expectOnly(
      (flag) => clean(flag, 'PGPASSWORD=a ./test.sh')[1] === 'PGPASSWORD=REDACTED ./test.sh',
      '-c -lc /c /C --call -Command',
      '-e -cx x-c',
    ));

  test('is a script with no flag if it names a program that runs tests', () =>
    expectOnly(
      (arg) => clean(arg)[0] !== 'PGPASSWORD=REDACTED',
      ['PGPASSWORD=a npm', 'PGPASSWORD=abc CI=1 ./bin/jest --ci'],
      ['PGPASSWORD=a nodes', 'PGPASSWORD=a anode'],
    ));
});

describe('a URL that no parser accepts', () => {
  test.each([
    ['//me:pw@a.test/b', '//a.test/b'],
    ['/a:b@c/d', '/a:b@c/d'],
    ['https://me:p/w@a.test/b', 'https://a.test/b'],
    ['https://a.test:8080/b@c', 'https://a.test:8080/b@c'],
    ['https://[fe80::a]/b@c', 'https://[fe80::a]/b@c'],
    ['https://me:pw@a.test/b@c', 'https://a.test/b@c'],
    ['/proxy/https://me:pw@a.test/b@c', '/proxy/https://REDACTED/b@c'],
    ['/a//b@c', '/a//b@c'],
  ])('%s becomes %s', (text, uri) => expect(sanitizer.looseUrl(text)).toMatchObject({ uri, hadSecret: false }));
});
