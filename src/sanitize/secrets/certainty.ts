// Tells a credential that is certain from a guess. Both are redacted, but only the first is evidence for a finding.
import { Recent } from '../../shared/recent';
import { holdsCertainOwnSecret } from '../environment/own-secrets';
import { isPlace } from '../personal/addresses';
import { withoutCards } from '../personal/index';
import { decode } from '../url/decode';
import type { Parameter, Secrets } from './index';
import { isKnownId } from './known-ids';
import { isPaging, toWords } from './names';
import { looksRandom, UUID } from './random';
import { holdsToken, holdsWebhookSecret } from './shapes';

const LONGEST_NAME = 64;
const NAME = String.raw`[\w.[\]-]{1,${LONGEST_NAME}}`;
const VALUE = String.raw`[^&;"\\]{1,256}`;
/** `name=value` in a query or a path, and `"name":"value"` in JSON. The value is looked at but not consumed. */
const FIELD = new RegExp(String.raw`(?<![\w.[\]%-])(${NAME})(?:=|\\?": ?\\?")(?=(${VALUE}))`, 'g');
const WHOLE_NAME = new RegExp(`^${NAME}$`);
const WHOLE_VALUE = new RegExp(`^${VALUE}$`);
const PASSWORD_IN_URL = /\/\/[^/\s@:]*:[^/\s@]+@/;

/** Whatever stands under one of these names lets its sender in. They are matched with the separators removed. */
const CREDENTIAL =
  /(?:password|passwd|passphrase|pwd|secret|authorization|(?:api|access|secret|private|auth|subscription|licen[cs]e|master)key|(?:access|auth|api|id|refresh|bearer|private|session|security|secret|bot)token)$|^(?:pass|pw|jwt|bearer)$/;
/** Flags such as `has_password` and `includeApiKey`. */
const ABOUT_A_CREDENTIAL = /^(?:has|is|use|with|include|show|require[sd]?|needs?|forgot|skip|no|mask|hide) /;
const PLACEHOLDER =
  /^(?:true|false|yes|no|on|off|[01]|null|nil|none|undefined|required|optional|redacted|\*+|<.*>|\$?\{.*\})$/i;
/** These name an id, or a token that opens nothing, however random the value is. */
const NO_CREDENTIAL =
  /^(?:sid|ticket|card|pan)$|(?:keyid|accessid|pairid|uploadid)$|(?:sync|delta|resume|client|request|idempotency|device|push|change|lock)token$/;
const CARD_NAME = /(?:card|cc)(?:number|num|no)?$|^pan$/;
const PIN_NAME = /(?:cvv|cvc|ssn|otp|passcode|securitycode|socialsecurity(?:number|no)?)$/;
/** The name of a coin, as in `token=USDC`, or its address. */
const NO_TOKEN = /^(?:[A-Za-z]{1,5}|\d{1,6}|0x[\da-fA-F]{40})$/;
const SHORTEST_RANDOM = 16;
const REMEMBERED_NAMES = 200;

/** What a value must be, under some name, to be a credential for certain. */
type Proof = (value: string) => boolean;

const proofs = new Recent<Proof>(REMEMBERED_NAMES);

/** `target` is raw. This is asked only of one in which something was redacted. */
export function holdsCredential(target: string, secrets: Secrets): boolean {
  if (holdsCredentialField(target.slice(target.indexOf('?') + 1), secrets) || holdsCertainOwnSecret(target))
    return true;
  if (secrets.hasPatterns && secrets.withoutWideMatches(target) !== target) return true;
  return target.split(/[?&]+/).some((encoded) => {
    const part = decode(encoded);
    // A cursor may well be a JWT.
    if (holdsToken(part) && (part.startsWith('/') || !isCursorName(part.slice(0, part.indexOf('=') + 1)))) return true;
    if (part.includes('/') && (holdsWebhookSecret(part) || PASSWORD_IN_URL.test(part))) return true;
    if (secrets.hasPatterns && part.split(/[/=]/).some((word) => secrets.matchesPattern(word))) return true;
    return (part !== encoded || part.startsWith('/')) && holdsCredentialField(part, secrets);
  });
}

function holdsCredentialField(text: string, secrets: Secrets): boolean {
  FIELD.lastIndex = 0;
  for (let field = FIELD.exec(text); field; field = FIELD.exec(text)) {
    const [, name = '', value = ''] = field;
    if (secrets.isNamed(name, value) && (secrets.isOwnName(name) || isProven(name, value))) return true;
  }
  return false;
}

/**
 * A shortcut for the usual case, such as `access_token=…`, which was redacted for its name. After a no,
 * `holdsCredential` must still be asked.
 */
export function isCredentialParameter({ name, value }: Parameter): boolean {
  return name.length <= LONGEST_NAME && WHOLE_VALUE.test(value) && isProven(name, value);
}

function isProven(name: string, value: string): boolean {
  return proofs.getOrMake(name, chooseProof)(decode(value));
}

function isCursorName(name: string): boolean {
  return isPaging(name) && !/access_?token|secret|password|api_?key/i.test(name);
}

/** For a name that makes its value redacted. */
function chooseProof(name: string): Proof {
  const words = toWords(name).replace(/ ?\d{1,9}$/, '');
  const joined = words.replaceAll(' ', '');
  if (!WHOLE_NAME.test(name) || ABOUT_A_CREDENTIAL.test(words) || isCursorName(name)) return () => false;
  if (CREDENTIAL.test(joined)) return (value) => !PLACEHOLDER.test(value);
  if (CARD_NAME.test(joined)) return (value) => withoutCards(value) !== value;
  if (PIN_NAME.test(joined)) return (value) => /^[\d-]{3,11}$/.test(value);
  if (NO_CREDENTIAL.test(joined)) return () => false;
  if (joined === 'token') return (value) => !PLACEHOLDER.test(value) && !NO_TOKEN.test(value);
  // `key`, `code`, `session` or `sig` may be anything, so the value must look like a key too.
  return joined.endsWith('token') ? (value) => UUID.test(value) || looksLikeKey(value) : looksLikeKey;
}

function looksLikeKey(value: string): boolean {
  if (!looksRandom(value.replaceAll(' ', '+'), SHORTEST_RANDOM)) return false;
  return !(NO_TOKEN.test(value) || isPlace(value) || isKnownId(value, '') || /^[a-z]+:/.test(value));
}
