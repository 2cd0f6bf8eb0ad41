import { decode } from '../url/decode';
import { isKnownId } from './known-ids';
import { isModelName } from './models';
import {
  isOwnName,
  isPasswordBesideUser,
  joinWords,
  namesUser,
  randomLengthFor,
  SHORTEST_HINTED,
  secretLengthFor,
} from './names';
import { looksRandom, UUID } from './random';
import { holdsToken, REDACTED, withoutWebhookSecret } from './shapes';

const NAME_CACHE_SIZE = 1000;
const LONGEST_CACHED_NAME = 64;

/** Most values are like this, and no token is. */
const PLAIN_WORD = /^[a-z\d]*$/;
/** The shortest text that `isInside` finds anything in is `//@`. */
const SHORTEST_INSIDE = 3;
const STRUCTURED = /[=:/]|[. +](?:eq|ne|in|like)|\.[a-z]{2,6}\./;
const USERINFO = /\/\/[^/\s@]*@/;
/** `name=value`, `name: value` and `"name":"value"`. The value is looked at but not consumed. */
const PAIR = /(?<![\w.[\]-])([\w.[\]-]+)\\?["']?[=:] ?\\?["']?(?=([^\s&;,"']{1,40}))/g;

/** The filters of PostgREST (`name.eq.value`), OData (`name eq 'value'`) and SQL (`name = 'value'`). */
const FILTER =
  /(?<![\w-])([\w-]+)(?:\.(?:not\.)?(?:n?eq|[gl]te?|i?like|i?match|in|cs|cd)\.|[ +](?:eq|ne|in|like|=)[ +])["'(]?(?=([^\s&;,"']{1,9}))/gi;

/** One `name=value` of a query, as sent. */
export interface Parameter {
  readonly name: string;
  readonly value: string;
}

/** What is known of a parameter or header from its name alone. */
export interface NameFacts {
  /** The name itself is the secret: a token with base64 padding, or an encoded `name=value`. */
  readonly isSecret: boolean;
  /** How long a value must be to count as a secret; `Infinity` for an ordinary name. */
  readonly shortestSecret: number;
  /** How long a random value must be to count as one all the same. */
  readonly shortestRandom: number;
}

/** Tells secrets from ordinary text: the defaults, plus the user's names and patterns. */
export class Secrets {
  readonly hasPatterns: boolean;
  readonly hasOwnRules: boolean;
  readonly #names: ReadonlySet<string>;
  readonly #patterns: readonly RegExp[];
  readonly #widePatterns: readonly RegExp[];
  readonly #factsByName = new Map<string, NameFacts>();

  constructor(names: readonly string[], patterns: readonly RegExp[]) {
    this.#names = new Set(names.map((name) => joinWords(name.toLowerCase())));
    this.#patterns = patterns;
    this.#widePatterns = patterns.map((pattern) => new RegExp(pattern, `${pattern.flags}g`));
    this.hasPatterns = patterns.length > 0;
    this.hasOwnRules = this.hasPatterns || names.length > 0;
  }

  /** Whether the name makes its value a secret. */
  isNamed(name: string, value: string): boolean {
    return value.length >= this.judgeName(name).shortestSecret;
  }

  /** Whether the user's `redact` option names it. */
  isOwnName(name: string): boolean {
    return this.hasOwnRules && isOwnName(name, this.#names);
  }

  judgeName(name: string): NameFacts {
    const known = this.#factsByName.get(name);
    if (known) return known;
    const decoded = decode(name);
    const facts = {
      isSecret: holdsToken(name) || (name.includes('%') && /[=:]/.test(decoded) && this.isInside(name)),
      shortestSecret: this.matchesPattern(decoded) ? 1 : secretLengthFor(name, this.#names),
      shortestRandom: randomLengthFor(name.slice(-LONGEST_CACHED_NAME)),
    };
    if (this.#factsByName.size >= NAME_CACHE_SIZE) this.#factsByName.clear();
    if (name.length <= LONGEST_CACHED_NAME && !facts.isSecret) this.#factsByName.set(name, facts);
    return facts;
  }

  /** Whether a value is too random to be left readable under this name. */
  isLikely(encoded: string, name: string, { shortestRandom }: NameFacts): boolean {
    if (encoded.length < shortestRandom) return false;
    const value = decode(encoded);
    if (shortestRandom === SHORTEST_HINTED) return looksRandom(value, shortestRandom) || UUID.test(value);
    if (!looksRandom(value, shortestRandom) || isKnownId(value, name)) return false;
    return !(
      /model|engine/i.test(name) &&
      value.split('/').every((part) => /^[a-z-]{1,20}$/i.test(part) || isModelName(part, '/models/'))
    );
  }

  /** Whether a single word looks like a secret. */
  isShaped(word: string): boolean {
    return holdsToken(word) || this.matchesPattern(word);
  }

  /** Whether a query value or path segment is a secret, or wraps a URL, form or JSON that has one. */
  isInside(encoded: string): boolean {
    if (!this.hasPatterns && (encoded.length < SHORTEST_INSIDE || PLAIN_WORD.test(encoded))) return false;
    const value = decode(encoded);
    if (this.isShaped(value) || (value !== encoded && this.isShaped(encoded))) return true;
    if (!STRUCTURED.test(value)) return false;
    return USERINFO.test(value) || withoutWebhookSecret(value) !== value || this.#holdsSecretPair(value);
  }

  /** Replaces what a user's pattern finds across segments, parameters or words, which are otherwise tried one by one. */
  withoutWideMatches(text: string): string {
    const replace = (match: string): string =>
      /[/=&\s]/.test(match) ? `${match.startsWith('/') ? '/' : ''}${REDACTED}` : match;
    return this.#widePatterns.reduce((rest, pattern) => rest.replace(pattern, replace), text);
  }

  #holdsSecretPair(text: string): boolean {
    let hasUser: boolean | undefined;
    for (const [, name = '', value = ''] of [...text.matchAll(PAIR), ...text.matchAll(FILTER)]) {
      if (value === REDACTED) continue;
      if (this.isNamed(name, value)) return true;
      if (!isPasswordBesideUser(name, value)) continue;
      hasUser ??= namesUser(text);
      if (hasUser) return true;
    }
    return false;
  }

  matchesPattern(text: string): boolean {
    return this.hasPatterns && text !== REDACTED && this.#patterns.some((pattern) => pattern.test(text));
  }
}
