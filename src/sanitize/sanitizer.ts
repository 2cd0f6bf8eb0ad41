import { scrubCommand } from './command';
import { lookForNewSecrets, secretsVersion, withoutOwnSecrets } from './environment/own-secrets';
import {
  isTooLong,
  MAX_LABEL_LENGTH,
  MAX_TEXT_LENGTH,
  MAX_URL_LENGTH,
  readablePart,
  scrubWithin,
  truncate,
} from './limits';
import { withoutCards, withoutContacts, withoutPersonalData } from './personal/index';
import { holdsCredential, isCredentialParameter } from './secrets/certainty';
import { type Parameter, Secrets } from './secrets/index';
import { isSecretParameter, SHORTEST_UNHINTED } from './secrets/names';
import { isOrdinaryName } from './secrets/ordinary-name';
import { looksRandom, UUID } from './secrets/random';
import { REDACTED } from './secrets/shapes';
import { scrubText } from './text';
import { scrubLooseUrl, scrubPath, scrubQuery } from './url/index';

const MAX_NAME_LENGTH = 256;
const REMEMBERED_NAMES = 1000;
const DATA_URL = /^\s*data:(?:[a-z]{1,16}\/[a-z+.-]{1,32}(?=[;,]))?/i;
const URL_SCHEME = /^[a-z][a-z\d+.-]+:\/\/(?!\/)/i;
const PLAIN_IDENTIFIER = new RegExp(`^(?:[\\w-]{1,11}|${UUID.source})$`);
const IDENTIFIER = /^[\w.:@+=/|-]{1,128}$/;
/** A whole URL, or a path that starts a word. */
const URL_IN_TEXT = /\b[a-z]{2,8}:\/\/[^\s"'<>]+|(?<![^\s"'<(=])\/[^\s"'<>]+|\?[^\s"'<>=?]*=[^\s"'<>]*/gi;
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
  /** Whether it is not https and held a credential for certain. What is redacted on a guess does not count. */
  readonly hadSecret: boolean;
}

/** `hadSecret` is worked out only when it is read. Metrics, and spans without details, do not read it. */
class CleanTarget implements CleanUrl {
  /** The raw target, if it may have held a secret. */
  readonly #suspect: string | undefined;
  /** The first parameter that was redacted for its name. It usually settles the question. */
  readonly #likeliest: Parameter | undefined;
  readonly #secrets: Secrets;

  constructor(
    readonly url: string,
    readonly uri: string,
    readonly path: string,
    suspect: string | undefined,
    likeliest: Parameter | undefined,
    secrets: Secrets,
  ) {
    this.#suspect = suspect;
    this.#likeliest = likeliest;
    this.#secrets = secrets;
  }

  get hadSecret(): boolean {
    if (this.#suspect === undefined) return false;
    if (this.#likeliest !== undefined && isCredentialParameter(this.#likeliest)) return true;
    return holdsCredential(withoutFragment(this.#suspect), this.#secrets);
  }
}

/** The one way from raw text to what a subscriber may see. */
export class Sanitizer {
  readonly #secrets: Secrets;
  readonly #rewrites: Redaction['rewrites'];
  readonly #toRoute: Redaction['toRoute'];
  readonly #names = new Map<string, string>();
  #namesVersion = secretsVersion;

  constructor({ names = [], patterns = [], rewrites = [], toRoute }: Partial<Redaction> = {}) {
    this.#secrets = new Secrets(names, patterns);
    this.#rewrites = rewrites;
    this.#toRoute = toRoute;
  }

  /** Whether the user has given `redact` a function, which may change any part of a URL. */
  get hasRewrites(): boolean {
    return this.#rewrites.length > 0;
  }

  /**
   * `origin` is already free of userinfo; `target` is the path and query as sent. `hasLooked` says that
   * `lookForNewSecrets` has already looked for this target, when its request started.
   */
  request(origin: string, target: string, hasLooked = false): CleanUrl {
    if (!hasLooked) lookForNewSecrets(target);
    if (!isTooLong(target, MAX_URL_LENGTH)) return this.#finish(origin, this.#scrubTarget(origin, target));
    return this.#cutUrl(origin, target, (part) => this.#scrubTarget(origin, part));
  }

  /** The same as `request(origin, target).path`, for a reader that needs no query. */
  path(origin: string, target: string, hasLooked = false): string {
    if (!hasLooked) lookForNewSecrets(target);
    if (this.#secrets.hasPatterns || this.#rewrites.length > 0 || origin.length + target.length > MAX_TEXT_LENGTH) {
      return this.request(origin, target, true).path;
    }
    // One of the process's secrets may itself hold a `?`, so those go before the query is split off.
    const path = withoutCards(withoutQuery(withoutFragment(withoutOwnSecrets(target))));
    return this.#scrubPath(origin, path);
  }

  /** For a URL that is relative or cannot be parsed. */
  looseUrl(text: string): CleanUrl {
    if (!isTooLong(text, MAX_URL_LENGTH)) return this.#finish('', this.#scrubLooseUrl(text));
    return this.#cutUrl('', text, (part) => this.#scrubLooseUrl(part));
  }

  /** For free text, such as an error's message. `prepare` gets no more of the text than the sanitizer reads. */
  text(text: string, prepare: (text: string) => string = String): string {
    return scrubWithin(text, MAX_TEXT_LENGTH, (part) => this.#scrubText(prepare(part)));
  }

  /** For a client's name or a method. An ordinary one stays as it is, and one that was met before costs one lookup. */
  name(text: string): string {
    if (this.#namesVersion !== secretsVersion || this.#names.size >= REMEMBERED_NAMES) {
      this.#namesVersion = secretsVersion;
      this.#names.clear();
    }
    if (text.length > MAX_NAME_LENGTH) return this.#scrubName(text);
    let name = this.#names.get(text);
    if (name === undefined) {
      name = this.#scrubName(text);
      this.#names.set(text, name);
    }
    return name;
  }

  /**
   * For the name of a script or a Unix socket. A path keeps its hashes and ids, which are needed to find the file.
   * A `data:` URL is the script's whole source, so only its media type stays.
   */
  file(name: string): string {
    return scrubWithin(name, MAX_TEXT_LENGTH, (part) => {
      const dataType = DATA_URL.exec(part)?.[0];
      if (dataType !== undefined) return dataType.trim();
      if (URL_SCHEME.test(part)) return this.#scrubText(part);
      lookForNewSecrets(part);
      const known = withoutOwnSecrets(part);
      const path = withoutQuery(known);
      const query = path === known ? '' : `?${scrubQuery(known.slice(path.length + 1), this.#secrets).text}`;
      return path.replace(/[^/\\]+/g, (segment) => (this.#secrets.isInside(segment) ? REDACTED : segment)) + query;
    });
  }

  /** For a route as the app's code spells it. Its syntax stays, and a key in it goes, as in `/bot${token}/:update`. */
  pattern(route: string): string {
    const isKey = (part: string): boolean =>
      this.#secrets.isShaped(part) || looksRandom(part, SHORTEST_UNHINTED) || UUID.test(part);
    return scrubWithin(route, MAX_TEXT_LENGTH, (part) =>
      this.#secrets.withoutWideMatches(withoutKnown(part)).replace(/[^/]+/g, (each) => (isKey(each) ? REDACTED : each)),
    );
  }

  /** Whether any value under this name is a secret, as under `token`. */
  isSecretName(name: string): boolean {
    return this.#secrets.judgeName(name).shortestSecret === 1;
  }

  /** The same for a route's parameter, such as `:activationKey`. */
  isSecretParameter(name: string): boolean {
    return this.isSecretName(name) || isSecretParameter(name);
  }

  /** For a command line. It gives one argument for each that it is given. */
  command(args: readonly string[]): string[] {
    const bounded = args.map((arg) => scrubWithin(arg, MAX_TEXT_LENGTH, withoutKnown));
    return scrubCommand(bounded, (text) => this.text(text));
  }

  #scrubName(text: string): string {
    const isOrdinary =
      text.length <= MAX_NAME_LENGTH &&
      isOrdinaryName(text, this.#secrets) &&
      this.#secrets.withoutWideMatches(withoutKnown(text)) === text &&
      ![text, ...text.split(/[ :/]/)].some((word) => this.#secrets.isShaped(word) || looksRandom(word, 32));
    return isOrdinary ? text : truncate(withoutContacts(this.text(text)), MAX_NAME_LENGTH);
  }

  #cutUrl(origin: string, text: string, scrub: (text: string) => CleanUrl): CleanUrl {
    let hadSecret = false;
    const uri = scrubWithin(text, MAX_URL_LENGTH, (part) => {
      const clean = scrub(part);
      hadSecret ||= clean.hadSecret;
      return this.#rewrite(origin, clean.uri);
    });
    const url = withoutQuery(uri);
    return { url, uri, path: pathOf(url), hadSecret };
  }

  #scrubTarget(origin: string, target: string): CleanUrl {
    const whole = withoutFragment(withoutCards(withoutOwnSecrets(target)));
    const sent = this.#secrets.hasPatterns ? this.#secrets.withoutWideMatches(whole) : whole;
    const mark = sent.indexOf('?');
    const sentPath = mark === -1 ? sent : sent.slice(0, mark);
    const sentQuery = mark === -1 ? '' : sent.slice(mark + 1);
    const path = this.#scrubPath(origin, sentPath);
    const { text: query, firstNamed } = scrubQuery(sentQuery, this.#secrets);
    const url = origin + path;
    const wasChanged = sent !== target || path !== sentPath || query !== sentQuery;
    // Only a secret that travels in the clear is reported, so TLS spares the question.
    const suspect = wasChanged && !origin.startsWith('https:') ? target : undefined;
    const likeliest = sent === target ? firstNamed : undefined;
    return new CleanTarget(url, mark === -1 ? url : `${url}?${query}`, path, suspect, likeliest, this.#secrets);
  }

  /** A secret may have taken the path's first slash with it, and `https://hostREDACTED` would name another host. */
  #scrubPath(origin: string, path: string): string {
    return scrubPath(path.startsWith(REDACTED) ? `/${path}` : path, this.#secrets, origin);
  }

  #scrubLooseUrl(text: string): CleanUrl {
    const uri = this.#secrets.withoutWideMatches(scrubLooseUrl(withoutKnown(text), this.#secrets));
    const url = withoutQuery(uri);
    return { url, uri, path: pathOf(url), hadSecret: false };
  }

  #scrubText(text: string): string {
    let clean = this.#secrets.withoutWideMatches(scrubText(withoutKnown(text), this.#secrets));
    if (this.#rewrites.length > 0) {
      clean = clean.replace(/\b(https?:\/\/[^/\s"']+)[^\s"']*/g, (uri, origin: string) => this.#rewrite(origin, uri));
    }
    if (this.#toRoute) clean = withoutContacts(clean.replace(URL_IN_TEXT, this.#toRoute));
    return clean;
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
  header(name: string, whole: string): string {
    const value = readablePart(whole, MAX_TEXT_LENGTH);
    if (URL_HEADERS.has(name)) {
      const { uri } = this.looseUrl(whole);
      return this.#toRoute?.(uri) ?? uri;
    }
    if (CHALLENGE_HEADERS.has(name)) return this.text(whole);
    if (CREDENTIAL_HEADER.test(name) || this.#secrets.isNamed(name, value)) return REDACTED;
    const { shortestRandom } = this.#secrets.judgeName(name);
    if (shortestRandom > SHORTEST_UNHINTED)
      return this.identifier(name, value.replace(/^(?:W\/)?"|"$/g, '')) ? value : this.text(whole);
    // A header that is neither an id nor words is there to let its sender in.
    return looksRandom(value, shortestRandom) || (UUID.test(value) && !/[\s/]/.test(value))
      ? REDACTED
      : this.text(whole);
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

function withoutFragment(uri: string): string {
  const hash = uri.indexOf('#');
  return hash === -1 ? uri : uri.slice(0, hash);
}

function withoutQuery(uri: string): string {
  const mark = uri.indexOf('?');
  return mark === -1 ? uri : uri.slice(0, mark);
}

function pathOf(url: string): string {
  return /^(?:[^/]*\/\/[^/]*)?(\/.*)$/s.exec(url)?.[1] ?? '';
}
