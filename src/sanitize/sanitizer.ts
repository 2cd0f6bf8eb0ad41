import { SHORTEST_UNHINTED } from './names';
import { lookForNewSecrets, withoutOwnSecrets } from './own-secrets';
import { withoutCards, withoutContacts, withoutPersonalData } from './personal';
import { looksRandom, UUID } from './random';
import { Secrets } from './secrets';
import { REDACTED } from './shapes';
import { scrubText } from './text';
import { MAX_URL_LENGTH, scrubLooseUrl, scrubPath, scrubQuery, truncate } from './url';

const MAX_TEXT_LENGTH = 2048;
const MAX_LABEL_LENGTH = 120;
const PLAIN_IDENTIFIER = new RegExp(`^(?:[\\w-]{1,11}|${UUID.source})$`);
const IDENTIFIER = /^[\w.:@+=/|-]{1,128}$/;
/** A whole URL, or a path that starts a word. */
const URL_IN_TEXT = /\b[a-z]{2,8}:\/\/[^\s"'<>]+|(?<![^\s"'<(=])\/[^\s"'<>]+|\?[^\s"'<>=]*=[^\s"'<>]*/gi;
const URL_HEADERS = new Set(['location', 'content-location', 'referer', 'origin', 'x-original-url', ':path']);
const CREDENTIAL_HEADER = /auth(?!ority)|cookie|idempotency-key|[-_]key$|session|csrf|xsrf|private|secret/;
const CHALLENGE_HEADERS = new Set(['www-authenticate', 'proxy-authenticate']);

export interface Redaction {
  readonly names: readonly string[];
  readonly patterns: readonly RegExp[];
  /** Each gets a sanitized URL and returns it with more removed, or `undefined` if it failed. */
  readonly rewrites: readonly ((uri: string) => string | undefined)[];
  /** With `routesOnly`: gives a sanitized URL or path as its origin and route. */
  readonly toRoute?: ((url: string) => string) | undefined;
}

export interface CleanUrl {
  readonly url: string;
  readonly uri: string;
  /** `url` without its origin. */
  readonly path: string;
  readonly hadSecret: boolean;
}

/** The one way from raw text to what a subscriber may see. */
export class Sanitizer {
  readonly #secrets: Secrets;
  readonly #rewrites: Redaction['rewrites'];
  readonly #toRoute: Redaction['toRoute'];

  constructor({ names = [], patterns = [], rewrites = [], toRoute }: Partial<Redaction> = {}) {
    this.#secrets = new Secrets(names, patterns);
    this.#rewrites = rewrites;
    this.#toRoute = toRoute;
  }

  /** `origin` is already free of userinfo; `target` is the path and query as sent. */
  request(origin: string, target: string): CleanUrl {
    const known = withoutKnown(target);
    const hash = known.indexOf('#');
    const whole = hash === -1 ? known : known.slice(0, hash);
    const sent = this.#secrets.hasPatterns ? this.#secrets.withoutWideMatches(whole) : whole;
    const mark = sent.indexOf('?');
    const clean = { url: '', uri: '', path: '', hadSecret: known !== target || sent !== whole };
    clean.path = scrubPath(mark === -1 ? sent : sent.slice(0, mark), this.#secrets, origin, clean);
    clean.url = origin + clean.path;
    clean.uri = mark === -1 ? clean.url : `${clean.url}?${scrubQuery(sent.slice(mark + 1), this.#secrets, clean)}`;
    return this.#finish(origin, clean);
  }

  /** For a URL that is relative or cannot be parsed. */
  looseUrl(text: string): CleanUrl {
    const uri = this.#secrets.withoutWideMatches(scrubLooseUrl(withoutKnown(text), this.#secrets));
    const url = withoutQuery(uri);
    return this.#finish('', { url, uri, path: pathOf(url), hadSecret: uri !== text });
  }

  text(text: string): string {
    let clean = this.#secrets.withoutWideMatches(scrubText(withoutKnown(text), this.#secrets));
    if (this.#rewrites.length > 0) {
      clean = clean.replace(/\b(https?:\/\/[^/\s"']+)[^\s"']*/g, (uri, origin: string) => this.#rewrite(origin, uri));
    }
    if (this.#toRoute) clean = withoutContacts(clean.replace(URL_IN_TEXT, this.#toRoute));
    return truncate(clean, MAX_TEXT_LENGTH);
  }

  /** For a name that becomes a row of a table or a metric's label: short, and with no personal data. */
  label(text: string): string {
    return truncate(withoutPersonalData(this.text(text)), MAX_LABEL_LENGTH);
  }

  /** For a header that holds an id, which is random by nature. `undefined` if it holds anything else. */
  identifier(name: string, value: string | undefined): string | undefined {
    // Most are short, or a UUID, and so hold no token, pair or card number.
    if (value !== undefined && !this.#secrets.hasOwnRules && PLAIN_IDENTIFIER.test(value))
      return withoutOwnSecrets(value) === value ? value : undefined;
    if (value === undefined || !IDENTIFIER.test(value) || this.#secrets.isNamed(name, value)) return undefined;
    return value.includes('@') || this.holdsSecret(value) ? undefined : value;
  }

  /** By its shape or because it is known, and not just because it looks random. */
  holdsSecret(text: string): boolean {
    return withoutCards(withoutOwnSecrets(text)) !== text || this.#secrets.isInside(text);
  }

  /** `name` is in lower case. */
  header(name: string, value: string): string {
    if (URL_HEADERS.has(name)) {
      const { uri } = this.looseUrl(value);
      return this.#toRoute?.(uri) ?? uri;
    }
    if (CHALLENGE_HEADERS.has(name)) return this.text(value);
    if (CREDENTIAL_HEADER.test(name) || this.#secrets.isNamed(name, value)) return REDACTED;
    const { shortestRandom } = this.#secrets.judgeName(name);
    if (shortestRandom > SHORTEST_UNHINTED)
      return this.identifier(name, value.replace(/^(?:W\/)?"|"$/g, '')) ? value : this.text(value);
    // A header that is neither an id nor words is there to let its sender in.
    return looksRandom(value, shortestRandom) || (UUID.test(value) && !/[\s/]/.test(value))
      ? REDACTED
      : this.text(value);
  }

  #finish(origin: string, clean: CleanUrl): CleanUrl {
    if (this.#rewrites.length === 0 && clean.uri.length <= MAX_URL_LENGTH) return clean;
    const uri = this.#rewrite(origin, clean.uri);
    const url = truncate(withoutQuery(uri), MAX_URL_LENGTH);
    return { url, uri: truncate(uri, MAX_URL_LENGTH), path: pathOf(url), hadSecret: clean.hadSecret };
  }

  #rewrite(origin: string, uri: string): string {
    let current = uri;
    for (const rewrite of this.#rewrites) {
      const next = rewrite(current);
      if (next === undefined) return `${origin}/${REDACTED}`;
      current = next;
    }
    return current;
  }
}

/** What is a secret wherever it stands: the process's own, and card numbers. */
function withoutKnown(text: string): string {
  lookForNewSecrets(text);
  return withoutCards(withoutOwnSecrets(text));
}

function withoutQuery(uri: string): string {
  const mark = uri.indexOf('?');
  return mark === -1 ? uri : uri.slice(0, mark);
}

function pathOf(url: string): string {
  return /^(?:[^/]*\/\/[^/]*)?(\/.*)$/s.exec(url)?.[1] ?? '';
}
