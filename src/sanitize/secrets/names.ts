import { decode } from '../url/decode';

/** Matched against the name with its separators removed, so `X-Api-Key` and `apiKey` are alike. */
const SECRET_ENDING = new RegExp(
  `(?:${[
    'token',
    'secret',
    'secrets',
    'passwd',
    'passphrase',
    'passcode',
    'signature',
    'credentials?',
    'authorization',
    'assertion',
    'jwt',
    'bearer',
    'cookie',
    'sess(?:ion)?id',
    'saml(?:response|request)',
    'connectionstring',
    '(?:auth|authorization|access|device|verification|reset)code',
    'codeverifier',
    'oauthverifier',
    'tokenhint',
    'accesskeyid',
    'googleaccessid',
    'keypairid',
    '(?:card|cc)(?:number|num|no)',
    '(?:credit|debit)card',
    'socialsecurity(?:number|no)?',
    'securitycode',
    '(?:api|access|secret|private|auth|app|application|client|subscription|licen[cs]e|signing|' +
      'encryption|master|consumer|account|service|session|shared|developer|admin|user|functions|write)key',
  ].join('|')})$|password`,
);

/** What a link that is sent to one user does. Whoever has it can do the same. */
export const LINK_ACTIONS =
  'activat(?:e|ion)|confirm(?:ation)?|verif(?:y|ication)|reset|recovery?|invit(?:e|ation)|magic|unlock|unsubscribe';
/** With words that say the same only before `code`, `key` or the like. A `claim` or a `registration` alone is a record. */
export const GRANTS = `${LINK_ACTIONS}|validation|log[io]n|signin|signup|registration|onetime|otp|mfa|2fa|twofactor|pairing|claim|redeem`;
/** `activationKey`, `confirmation_code` and `resetHash`, with the separators removed. */
const GRANT_NAME = new RegExp(`(?:${GRANTS})(?:key|code|hash|nonce|pin|ticket)$|(?:magiclink|backupcode)$`);
/** In a route, these are a link's secret too: `/invite/:invitation`, `/verify/:nonce`, `/s/:shareKey`. */
const GRANT_PARAMETER = new RegExp(
  `^(?:invit(?:e|ation)|activation|confirmation|verification|nonce)$|(?:${GRANTS}|share|join|download)(?:key|code|hash|link|slug|string|uuid)$`,
);

/** Too short to match as an ending: `bypass` and `oauth` are ordinary. */
const SECRET_LAST_WORD = /(?:^|[^a-z])(?:pwd|pw|psw|pswd|passw|pword|pass|sig|auth|otp|totp|hmac|sas|cvv|cvc|ssn)$/;
const SECRET_WHOLE_NAME = /^(?:key|appid|session|sid|ticket|pin|card|pan)$/;

/** Names that may be of a secret or of something else, which their value then decides. */
const HINT = /key\b|secret|token|auth\b|\bsign?\b|\b(?:hash|proof|mac|hm|tk|sk|ak|private|license|api id|[kpst])\b/;
const NOT_A_HINT = /\b(?:sort|partition|row|primary|foreign|cache|object|public|project|issue) ?key$|(?<!api) ids?$/;
const NAMES_AN_ID =
  /ids?$|\b(?:uuid|guid|sha|commit|head|base|ref|rev|revision|version|etag|digest|checksum|address|trace(?:parent|state)?|ray)\b/;

export const SHORTEST_HINTED = 12;
export const SHORTEST_UNHINTED = 20;
const SHORTEST_UNLIKE_AN_ID = 100;
const LONGEST_PARAMETER = 64;
const NO_NAMES: ReadonlySet<string> = new Set();

/** `code` is an OAuth grant or an Azure function key when long, and a country or currency when short. */
const SHORTEST_SECRET_CODE = 8;
/** Whoever has the session of a resumable upload can write the file. One that is no longer than a UUID may be a row's id. */
const UPLOAD_SESSION = /(?:upload|resumable)(?:id|session|key)$/;
const SHORTEST_UPLOAD_SESSION = 37;
/** An id that is all one needs to use what it names. */
const ID_THAT_OPENS = /(?:upload|resumable|reset|magiclink|unlock|unsubscribe)id$/;
const USER_PARAMETER = /(?:^|[?&])(?:u|usr|user|user_?name|login)=/i;
const PAGE_OR_PATH = /^(?:\d{0,3}$|\/|%2F|https?(?::|%3A))/i;

/** How long a value under this name must be to count as a secret; `Infinity` for an ordinary name. */
export function secretLengthFor(name: string, extraNames: ReadonlySet<string>): number {
  const lower = decode(name).toLowerCase();
  if (extraNames.size > 0 && isOwnName(name, extraNames)) return 1;
  const stem = withoutIndex(lower);
  const joinedStem = joinWords(stem);
  if (GRANT_NAME.test(joinedStem)) return 1;
  if (SECRET_ENDING.test(joinedStem) || hasSecretLastWord(name, stem) || SECRET_WHOLE_NAME.test(joinedStem)) return 1;
  if (UPLOAD_SESSION.test(joinedStem)) return SHORTEST_UPLOAD_SESSION;
  return joinedStem === 'code' ? SHORTEST_SECRET_CODE : Number.POSITIVE_INFINITY;
}

/** `p` is mostly a page or a path. Beside a user's name, as InfluxDB and Subsonic take it, it is the password. */
export function isPasswordBesideUser(name: string, value: string): boolean {
  return (name === 'p' || name === 'P') && !PAGE_OR_PATH.test(value);
}

export function namesUser(query: string): boolean {
  return USER_PARAMETER.test(query);
}

export function isOwnName(name: string, extraNames: ReadonlySet<string>): boolean {
  const lower = decode(name).toLowerCase();
  return extraNames.has(joinWords(lower)) || extraNames.has(joinWords(withoutIndex(lower)));
}

/** A capital may start the last word, as in `apiPass`, or mean nothing, as in `pWd`. */
function hasSecretLastWord(name: string, stem: string): boolean {
  return SECRET_LAST_WORD.test(stem) || SECRET_LAST_WORD.test(withoutIndex(toWords(decode(name))));
}

export function isSecretName(name: string): boolean {
  return secretLengthFor(name, NO_NAMES) === 1;
}

/** For a route's parameter whose name is no secret's in a query. */
export function isSecretParameter(name: string): boolean {
  return GRANT_PARAMETER.test(joinWords(name.slice(-LONGEST_PARAMETER).toLowerCase()));
}

/** How many random characters make a value under this name a likely secret. */
export function randomLengthFor(name: string): number {
  const words = withoutIndex(toWords(decode(name)));
  if (HINT.test(words) && !NOT_A_HINT.test(words)) return SHORTEST_HINTED;
  if (ID_THAT_OPENS.test(joinWords(words))) return SHORTEST_UNHINTED;
  return NAMES_AN_ID.test(words) || isPaging(name) ? SHORTEST_UNLIKE_AN_ID : SHORTEST_UNHINTED;
}

/** A page token is redacted, but opens nothing. */
export function isPaging(name: string): boolean {
  return /page|paging|cursor|offset|after|before|next|marker|continuation|skip|since|scroll/i.test(name);
}

/** `X-Api-Key`, `apiKey` and `APIKey` become `x api key` and `api key`. */
export function toWords(name: string): string {
  const split = name.replace(/([a-z\d])([A-Z])|([A-Z]{2})([A-Z][a-z])/g, '$1$3 $2$4');
  return split
    .toLowerCase()
    .replace(/[^a-z\d]+/g, ' ')
    .trim();
}

export function joinWords(lowerCaseName: string): string {
  return lowerCaseName.replace(/[^a-z0-9\u0080-\uffff]+/g, '');
}

/** `token[0]`, `token[]` and `token2` are all `token`. A loop, because `/x+$/` is quadratic. */
function withoutIndex(name: string): string {
  let end = name.length;
  while (end > 0 && '0123456789[]._- +'.includes(name.charAt(end - 1))) end--;
  return name.slice(0, end);
}
