import { decode } from './decode';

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
    '(?:api|access|secret|private|auth|app|application|client|subscription|licen[cs]e|signing|' +
      'encryption|master|consumer|account|service|session|shared|developer|admin|user|functions|write)key',
  ].join('|')})$|password`,
);

/** Too short to match as an ending: `bypass` and `oauth` are ordinary. */
const SECRET_LAST_WORD = /(?:^|[^a-z])(?:pwd|pw|pass|sig|auth|otp|totp|hmac|sas)$/;
const SECRET_WHOLE_NAME = /^(?:key|appid|session|sid|ticket|pin)$/;

/** `code` is an OAuth grant or an Azure function key when long, and a country or currency when short. */
const SHORTEST_SECRET_CODE = 8;

/** How long a value under this name must be to count as a secret; `Infinity` for an ordinary name. */
export function secretLengthFor(name: string, extraNames: ReadonlySet<string>): number {
  const lower = decode(name).toLowerCase();
  const joined = joinWords(lower);
  if (extraNames.has(joined)) return 1;
  const stem = withoutIndex(lower);
  const joinedStem = joinWords(stem);
  if (SECRET_ENDING.test(joinedStem) || SECRET_LAST_WORD.test(stem) || SECRET_WHOLE_NAME.test(joinedStem)) return 1;
  if (extraNames.has(joinedStem)) return 1;
  return joinedStem === 'code' ? SHORTEST_SECRET_CODE : Number.POSITIVE_INFINITY;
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
