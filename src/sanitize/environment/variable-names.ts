// What the name of a variable, or of a field inside its value, says about the value.
import { isSecretName, toWords } from '../secrets/names';

/**
 * - `password`: `DB_PASSWORD`. People choose these, so even `correct/horse/battery` is one.
 * - `secret`: `API_KEY`. The value is a secret unless it is an address, a host, a path or a file's name.
 * - `unsure`: `ROUTING_KEY` or `TOKEN_SERVICE_X`. Only a value that looks like a key is one.
 * - `other`: `HOME`, which speaks of no secret, or `TOKEN_FILE`, which only tells where one is.
 */
export type NameKind = 'password' | 'secret' | 'unsure' | 'other';

const oneOf = (words: string): string => `(?:${words.trim().split(/\s+/).join('|')})`;

const SECRET_WORDS = oneOf('(?:api)?keys? tokens? secrets? passwords? passwd passphrase pass credentials? creds pat');
const SECRET_WORD = new RegExp(`\\b${SECRET_WORDS}\\b`);
const ENDS_IN_SECRET_WORD = new RegExp(`\\b${SECRET_WORDS}(?: \\d+)?$`);
const PASSWORD = /pass(?:words?|wd|phrase)\b|\b(?:pass|pwd|pw)$/;
/** `PASSWORD_HELP` and `FORGOT_PASSWORD` may be pages, and `PASSWORD_HASH_KEY` is a key. */
const NO_PASSWORD = /^password [a-z]|\b(?:forgot|reset|change) password$|\b(?:keys?|tokens?)$/;

/** Last words that name something other than the secret itself. */
const ABOUT = new RegExp(
  `\\b${oneOf(`urls? uri hosts? hostname addr address port proto endpoint domain origin path file filename dir directory
    folder location (?:user|db)?name user email ids? identifier arn region zone type prefix suffix param field claim alias
    issuer audience scopes? algorithm alg bucket table database schema engine queue topic namespace project ttl timeout
    expiry expiration lifetime interval length format encoding mode method provider backend strategy driver page route
    template subject version label mount stdin server upstream target link symbol contract model source realm`)}$|^(?:old)?pwd$|^npm (?:package|lifecycle) `,
);
/** A key that finds or sorts something, and a word such as `token` that only qualifies the next one. */
const OTHER_SENSE = new RegExp(
  `\\b${oneOf(`cache partition sort primary range hash row foreign object s3 file blob redis routing project issue flag
    feature lock queue idempotency metadata label tag step job stage task pipeline workflow concurrency translation i18n`)} keys?$|\\b${SECRET_WORDS} ${oneOf(`service server svc api reset
    vault manager store policy exchange rotation ring port headers? cookie`)}\\b`,
);
/** With one of these, a name that ends in `KEY` is that of a secret even if its value is a word. */
const KEY_OF_A_SECRET = new RegExp(
  `\\b${oneOf('jwt jws jwe hmac aes rsa gpg pgp ssh cipher crypt crypto encrypt enc sign hash cookie csrf webhook')}\\b`,
);
const USER = /\b(?:user(?: ?name)?|login|account|email|id|name)$/;
const HOLDS_LOGIN = /\b(?:user|login|account|auth|basic|basicauth|userinfo|userpass|userpwd|cred)$/;
const LONGEST_NAME = 256;

export function kindOfName(name: string): NameKind {
  const end = name.slice(-LONGEST_NAME);
  const words = toWords(end);
  if (!SECRET_WORD.test(words) && !isSecretName(end)) return 'other';
  // Vault's AppRole calls its password a secret id.
  if (/\b(?:vault|role) secret id$/.test(words)) return 'unsure';
  if (ABOUT.test(words)) return 'other';
  const otherSense = OTHER_SENSE.exec(words);
  // `TOKEN_SERVICE_PASSWORD` is a password all the same.
  if (otherSense && (otherSense[0].includes(' key') || !ENDS_IN_SECRET_WORD.test(words))) return 'unsure';
  return PASSWORD.test(words) && !NO_PASSWORD.test(words) ? 'password' : 'secret';
}

/** `STEP_KEY` and `STRIPE_KEY`, but not `API_KEY`: nothing but the last word speaks of a secret, and a key may be a name. */
export function onlyEndsInKey(name: string): boolean {
  const start = /^(.+) keys?$/.exec(toWords(name.slice(-LONGEST_NAME)))?.[1];
  if (start === undefined || SECRET_WORD.test(start) || KEY_OF_A_SECRET.test(start)) return false;
  return !isSecretName(`${start} key`) && !/\bapi\b/.test(start);
}

/** Whether a value of the form `a:b` is a user and a password under this name, as under `PROXY_USER`. */
export function mayHoldLogin(name: string): boolean {
  return HOLDS_LOGIN.test(toWords(name.slice(-LONGEST_NAME)));
}

/** Whether what stands before a colon can be a user's name, and is no field such as `region`. */
export function mayBeUser(label: string): boolean {
  const words = toWords(label.slice(-LONGEST_NAME));
  return words.includes(' ') || USER.test(words) || !namesNoSecret(label);
}

/** Whether a field is no secret even among secrets, as `username` and `host` are in a database's credentials. */
export function namesNoSecret(name: string): boolean {
  return ABOUT.test(toWords(name.slice(-LONGEST_NAME))) && kindOfName(name) === 'other';
}

/** A key that is made to be shown, such as Stripe's publishable one. It is hidden, but proves no leak. */
export function isPublicName(name: string): boolean {
  return /public|publishable|anon_?key|site_?key/i.test(name);
}
