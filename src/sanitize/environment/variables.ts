// Finds the secrets in an environment variable: its whole value, or the keys inside a list, a URL or JSON.
import { Buffer } from '../../shared/builtins';
import { isPlace, isPlainlyAPlace } from '../personal/addresses';
import { isSpelledAsWords } from '../routes/spelling';
import { toWords } from '../secrets/names';
import { looksRandom, UUID } from '../secrets/random';
import { decode } from '../url/decode';
import type { Literal } from './literals';
import {
  isPublicName,
  kindOfName,
  mayBeUser,
  mayHoldLogin,
  type NameKind,
  namesNoSecret,
  onlyEndsInKey,
} from './variable-names';

const SHORTEST_VALUE = 12;
/** No more of a value is read. */
const LONGEST_VALUE = 64 * 1024;
const MOST_FIELDS = 1000;
const MAX_DEPTH = 8;

/** Kubernetes sets several of these for each service, so a pod may have thousands. They are spared the full search. */
const SERVICE_LINK = /^(?:(?:tcp|udp):\/\/)?\d{1,3}(?:\.\d{1,3}){3}(?::\d{1,5})?$/;
const HOLDS_URL = /\b(?:urls?|uri|endpoint|proxy|connection)\b/;
/** Where the URL itself is the credential. */
const URL_IS_SECRET = /hook|rpc|dsn|\bping\b|heartbeat|healthcheck/;
const URL_PARTS = /^[a-z][\w+.:-]{0,30}:\/\/(?:([^/?#]*)@)?([^/?#]*)([^#]*)/i;
const URL_IN_VALUE = /\b[a-z][\w+.:-]{0,30}:\/\/[^\s,"']+/gi;
/** `name=value` and `name: value`, as in a connection string, a query or a list of headers. */
const FIELD = /(?<![\w.-])([\w.-]{1,64})["']?(?:=|: ?)["']?(?=((?:[A-Z][a-z]+ )?[^\s,;&"'{}]{12,512}))/g;
const AFTER_SCHEME = /\b(Bearer|Basic|Token|Bot|ApiKey)(?: +|%20)([^\s,;"']{12,})/gi;
/** A value with none of these has no field, URL or scheme in it. */
const MAY_HAVE_PARTS = /=|:(?!\/[^/])|bearer|basic/i;
const USER_AND_SECRET = /^([^\s:/=,;]{0,256}):(?!\/\/)(\S+)$/;
/** `app:applications` or `prod:123456789012`, under a name that does not say that it holds a secret. */
const USER_AND_GROUP = /^[^:]*:(?:[a-z]+|\d+)$/;
/** One word or two. Three may be a passphrase. */
const PLAIN_WORDS =
  /^(?:[A-Z]?[a-z]{2,24}(?:[ ._-]?[A-Z][a-z]{1,23}|[ ._-][a-z]{2,24})?|[A-Z]{2,24}(?:[_-][A-Z]{2,24})?)(?:[._-]v?\d)?$/;
const CALLS_ITSELF_SECRET = /secret|passw|token|key|change.?me/i;

/** Whether the variable is worth reading again whenever secrets are looked for. Others are read once. */
export function mayHoldSecret(name: string): boolean {
  const words = toWords(name);
  return isSecretKind(kindOfName(name)) || mayHoldLogin(name) || HOLDS_URL.test(words) || URL_IS_SECRET.test(words);
}

/** Whether a command line's `NAME=value`, or the word after the flag `--name`, is a secret, however short. */
export function isSecretVariable(name: string, value?: string): boolean {
  const kind = kindOfName(name);
  return value === undefined ? kind === 'password' || kind === 'secret' : isSecretValue(value, kind);
}

export function secretsOf(name: string, value: string): Literal[] {
  if (value.length < SHORTEST_VALUE || SERVICE_LINK.test(value) || /^npm_(?:package|lifecycle)_/.test(name)) return [];
  const text = value.slice(0, LONGEST_VALUE).trim();
  const search = new SecretSearch();
  search.readField(name, text, 'other', 0);
  return [...search.found.values()];
}

function isSecretKind(kind: NameKind): boolean {
  return kind !== 'other';
}

/** A field whose own name says nothing is as secret as what holds it. */
function kindOfField(name: string, outer: NameKind): NameKind {
  // In `{"key":"dark-mode-banner"}`, `key` is just the other half of `value`.
  if (/^keys?$/i.test(name)) return isSecretKind(outer) ? outer : 'unsure';
  const own = kindOfName(name);
  return isSecretKind(own) || !isSecretKind(outer) || namesNoSecret(name) ? own : outer;
}

function isSecretValue(value: string, kind: NameKind): boolean {
  if (kind === 'password') return !isPlainlyAPlace(value);
  return (kind === 'secret' || (kind === 'unsure' && looksLikeKey(value))) && !isPlace(value);
}

/** A name such as `notifications` or `user-profiles`, or a list of them. To hide it would change every route that has it. */
function isPlainWords(text: string): boolean {
  const isPlain = (item: string): boolean => PLAIN_WORDS.test(item) && isSpelledAsWords(item);
  return !CALLS_ITSELF_SECRET.test(text) && text.split(/, ?|:/, MOST_FIELDS).every(isPlain);
}

function looksLikeKey(text: string): boolean {
  return UUID.test(text) || looksRandom(text, SHORTEST_VALUE) || /^(?=.*\d)(?=.*[a-z])[a-z\d]{16,}$/i.test(text);
}

/** The search through one variable. */
class SecretSearch {
  readonly found = new Map<string, Literal>();
  #fieldsLeft = MOST_FIELDS;

  /** `outer` is the kind of the variable or object that holds this field. */
  readField(name: string, value: unknown, outer: NameKind, depth: number): void {
    if (depth > MAX_DEPTH || this.#fieldsLeft-- <= 0) return;
    const kind = depth === 0 ? kindOfName(name) : kindOfField(name, outer);
    if (typeof value === 'string') this.#readText(name, value, kind, depth);
    else if (typeof value === 'object' && value !== null) this.#readObject(value, kind, depth);
  }

  #readObject(object: object, kind: NameKind, depth: number): void {
    for (const [name, value] of Object.entries(object).slice(0, MOST_FIELDS)) {
      // As in a table from each key to its tenant.
      if (isSecretKind(kind) && looksLikeKey(name)) this.#add(name, false);
      this.readField(name, value, kind, depth + 1);
    }
  }

  #readText(name: string, text: string, kind: NameKind, depth: number): void {
    if (text.length < SHORTEST_VALUE || !(isSecretKind(kind) || MAY_HAVE_PARTS.test(text))) return;
    if (kind === 'secret' && onlyEndsInKey(name) && isPlainWords(text)) return;
    const json = parseJson(text);
    if (json) {
      if (isSecretKind(kind)) this.#add(text, true);
      this.#readObject(json, kind, depth);
      return;
    }
    if (isSecretKind(kind)) this.#readList(text, kind, isPublicName(name));
    const isNamedSecret = kind === 'password' || kind === 'secret';
    if (isNamedSecret || (mayHoldLogin(name) && !USER_AND_GROUP.test(text))) this.#readLogin(name, text);
    for (const [, scheme = '', credential = ''] of text.matchAll(AFTER_SCHEME)) {
      if (isSecretKind(kind) || looksLikeKey(credential)) this.#readCredential(scheme, credential);
    }
    const isCredential = isNamedSecret || URL_IS_SECRET.test(toWords(name));
    for (const [url] of text.matchAll(URL_IN_VALUE)) this.#readUrl(url, isCredential);
    this.#readFields(text);
  }

  /** The value as a whole, and each item if it is a list such as `key1,key2` or `billing:key1 orders:key2`. */
  #readList(text: string, kind: NameKind, isPublic: boolean): void {
    const items = text.split(/[\s,;|"'[\]{}]+/, MOST_FIELDS).filter((item) => item !== '');
    const isSomewhere = kind === 'password' ? isPlainlyAPlace : isPlace;
    if (/[,;]/.test(text) ? items.every(isSomewhere) : isSomewhere(text)) return;
    if (isSecretValue(text, kind) || (items.length > 1 && kind !== 'unsure'))
      this.#add(text, isPublic || kind === 'unsure');

    const isBareList = !/\s/.test(text);
    for (const item of items) {
      if (item === text && !/[:=/]/.test(item)) continue;
      if (item.length < SHORTEST_VALUE || isPlace(item)) continue;
      const parts = item.split(/:|=(?!=?$)|\/(?=[\da-f-]{36}$)/, MAX_DEPTH);
      const [label = ''] = parts;
      const isLogin = item[label.length] === ':' && toWords(label).includes(' ');
      if (parts.length > 1 && namesNoSecret(label) && !isLogin) continue;
      for (const [index, part] of parts.entries()) {
        // One plain word of a passphrase, or the label before a key, would hide that word in every URL.
        const isPhrase = index === parts.length - 1 && kind !== 'unsure' && (isBareList || /[^A-Za-z]/.test(part));
        const isKey = looksLikeKey(part);
        if ((isKey || isPhrase) && !isPlace(part)) this.#add(part, isPublic || !isKey || kind === 'unsure');
      }
    }
  }

  /** `user:secret`, whose second half a request may carry alone. The secret may have any mark in it, colons too. */
  #readLogin(name: string, text: string): void {
    const [, user = '', secret = ''] = USER_AND_SECRET.exec(text) ?? [];
    const startsWithPlace = (list: string): boolean => isPlace(list.split(/[,;]/, 1)[0] ?? '');
    if (!mayBeUser(user) || startsWithPlace(text) || startsWithPlace(secret)) return;
    this.#add(secret, isPublicName(name) || !looksLikeKey(secret));
  }

  #readCredential(scheme: string, credential: string): void {
    this.#add(credential, false);
    if (scheme.toLowerCase() !== 'basic') return;
    const pair = Buffer.from(credential, 'base64').toString('latin1');
    if (/^[!-9;-~]*:[ -~]*$/.test(pair)) this.#readUserinfo(pair);
  }

  #readFields(text: string): void {
    for (const [, name = '', encoded = ''] of text.matchAll(FIELD)) {
      if (this.#fieldsLeft-- <= 0) return;
      const kind = kindOfName(name);
      if (!isSecretKind(kind)) continue;
      const value = decode(encoded).replace(/^[A-Z][a-z]+ /, '');
      // Prose such as a commit's message has colons too, so only a password may be made of words.
      const isSecret = kind === 'password' ? !isPlainlyAPlace(value) : looksLikeKey(value) && !isPlace(value);
      if (isSecret && !text.startsWith('arn:')) this.#add(value, kind === 'unsure' || isPublicName(name));
    }
  }

  #readUserinfo(userinfo: string): void {
    const [user = '', ...rest] = userinfo.split(':').map(decode);
    if (looksLikeKey(user)) this.#add(user, false);
    this.#add(rest.join(':'), false);
  }

  #readUrl(url: string, isCredential: boolean): void {
    if (this.#fieldsLeft-- <= 0) return;
    const [, userinfo = '', host = '', target = ''] = URL_PARTS.exec(url) ?? [];
    this.#readUserinfo(userinfo);
    if (!isCredential && !URL_IS_SECRET.test(host)) return;

    for (const { 0: part, index } of target.matchAll(/[^/?&=@]+/g)) {
      const end = index + part.length;
      if (part.length >= SHORTEST_VALUE) {
        if (looksLikeKey(decode(part))) this.#add(part, false);
      } else if (isShortKey(part) && end >= SHORTEST_VALUE) {
        // A short one could be anything elsewhere, so it is known along with what stands before it.
        const text = target.slice(end - SHORTEST_VALUE, end);
        this.found.set(text, { text, context: SHORTEST_VALUE - part.length, isGuess: true });
      }
    }
  }

  #add(text: string, isGuess: boolean): void {
    if (text.length < SHORTEST_VALUE || this.found.size >= MOST_FIELDS) return;
    if (!isGuess || !this.found.has(text)) this.found.set(text, { text, isGuess });
  }
}

function isShortKey(part: string): boolean {
  return part.length >= 6 && /^[a-z\d]+$/i.test(part) && /[a-z]\d+[a-z]|[a-z][A-Z]{2}|\d[a-z]+\d/.test(part);
}

function parseJson(text: string): object | undefined {
  if (!/^[[{]/.test(text)) return undefined;
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
