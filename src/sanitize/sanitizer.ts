import { Secrets } from './secrets';
import { REDACTED } from './shapes';
import { scrubText } from './text';
import { MAX_URL_LENGTH, scrubLooseUrl, scrubPath, scrubQuery, truncate } from './url';

const MAX_TEXT_LENGTH = 2048;
const URL_HEADERS = new Set(['location', 'content-location', 'referer', 'origin', 'x-original-url', ':path']);
const CREDENTIAL_HEADER = /auth(?!ority)|cookie|idempotency-key|-key$|session|csrf|xsrf/;
const CHALLENGE_HEADERS = new Set(['www-authenticate', 'proxy-authenticate']);

export interface Redaction {
  readonly names: readonly string[];
  readonly patterns: readonly RegExp[];
  /** Each gets a sanitized URL and returns it with more removed, or `undefined` if it failed. */
  readonly rewrites: readonly ((uri: string) => string | undefined)[];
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

  constructor({ names = [], patterns = [], rewrites = [] }: Partial<Redaction> = {}) {
    this.#secrets = new Secrets(names, patterns);
    this.#rewrites = rewrites;
  }

  /** `origin` is already free of userinfo; `target` is the path and query as sent. */
  request(origin: string, target: string): CleanUrl {
    const hash = target.indexOf('#');
    const whole = hash === -1 ? target : target.slice(0, hash);
    const sent = this.#secrets.hasPatterns ? this.#secrets.withoutWideMatches(whole) : whole;
    const mark = sent.indexOf('?');
    const rawPath = mark === -1 ? sent : sent.slice(0, mark);
    const path = scrubPath(rawPath, this.#secrets);
    const rawQuery = mark === -1 ? undefined : sent.slice(mark + 1);
    const query = rawQuery && scrubQuery(rawQuery, this.#secrets);
    const url = origin + path;
    const uri = query === undefined ? url : `${url}?${query}`;
    return this.#finish(origin, {
      url,
      uri,
      path,
      hadSecret: sent !== whole || path !== rawPath || query !== rawQuery,
    });
  }

  /** For a URL that is relative or cannot be parsed. */
  looseUrl(text: string): CleanUrl {
    const uri = this.#secrets.withoutWideMatches(scrubLooseUrl(text, this.#secrets));
    const url = withoutQuery(uri);
    return this.#finish('', { url, uri, path: pathOf(url), hadSecret: uri !== text });
  }

  text(text: string): string {
    let clean = this.#secrets.withoutWideMatches(scrubText(text, this.#secrets));
    if (this.#rewrites.length > 0) {
      clean = clean.replace(/\b(https?:\/\/[^/\s"']+)[^\s"']*/g, (uri, origin: string) => this.#rewrite(origin, uri));
    }
    return truncate(clean, MAX_TEXT_LENGTH);
  }

  /** `name` is in lower case. */
  header(name: string, value: string): string {
    if (URL_HEADERS.has(name)) return this.looseUrl(value).uri;
    if (CHALLENGE_HEADERS.has(name)) return this.text(value);
    return CREDENTIAL_HEADER.test(name) || this.#secrets.isNamed(name, value) ? REDACTED : this.text(value);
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

function withoutQuery(uri: string): string {
  const mark = uri.indexOf('?');
  return mark === -1 ? uri : uri.slice(0, mark);
}

function pathOf(url: string): string {
  return /^(?:[^/]*\/\/[^/]*)?(\/.*)$/s.exec(url)?.[1] ?? '';
}
