// Sanitizes what the app, a framework or another instrumentation wrote. An attribute's name says what its value is.
import type { Attributes } from '@opentelemetry/api';
import type { Sanitizer } from '../../../sanitize/sanitizer';

export interface Redaction {
  readonly sanitizer: Sanitizer;
  readonly routesOnly: boolean;
}

const REDACTED = 'REDACTED';
const CUT = '[TRUNCATED]';
/** What is read of one span, log record or series: about as many values or lines, and characters. */
const MOST_STEPS = 4096;
const MOST_CHARACTERS = 128 * 1024;
const DEEPEST = 8;

const HEADER = /^(?:http|rpc(?:\.\w+)?)\.(?:request|response)\.(?:header|metadata)\.(.+)/;
const ROUTE = /^(?:(?:http|next)\.route|next\.page|url\.template)$/;
const URL_NAME = /^(?:url\.(?:full|path|original)|http\.(?:target|path))$|(?:^|[._])(?:ur[li]|href|referr?er)$/;
/** In a span with a route, these hold the path that the route stands for. */
const OWN_PATH = /^(?:url\.(?:full|path|original)|http\.(?:target|path|url))$/;
const ID_NAME = /(?:^|[._-])(?:ids?|uu?id|sha\d*|hash|digest|commit|revision|version|address|arn)$|[a-z]Ids?$/;
const FILE_NAME = /^(?:code\.file\.?path|process\.executable\.path|process\.command)$/;
/** With `routesOnly`, nothing says who the user is. */
const OF_THE_USER =
  /^(?:url\.(?:query|fragment)|client\.(?:address|port)|user_agent\.original|http\.(?:user_agent|client_ip))$/;
const STACK_FRAME = /^\s+at .*:\d+:\d+\)?$/;
/** The name in `:token` and `*token`, or in `{token}`, `[token]` and `[...token]`. */
const PARAMETER_NAME = /(?<=[:*])\w+|(?<=[{[]|\[\.{3})[\w-]+/g;

/** Sanitizes the parts of one span, log record or series, with a bound on the work for them all. */
export class Scrubber {
  readonly #sanitizer: Sanitizer;
  readonly #routesOnly: boolean;
  readonly #rawRoute: string | undefined;
  readonly #route: string | undefined;
  readonly #hiddenPath: string | undefined;
  #steps = MOST_STEPS;
  #characters = MOST_CHARACTERS;

  /** `route` and `path` are those of the incoming request that the span is about. */
  constructor({ sanitizer, routesOnly }: Redaction, route?: unknown, path?: string) {
    this.#sanitizer = sanitizer;
    this.#routesOnly = routesOnly;
    this.#rawRoute = typeof route === 'string' && route !== '' ? route : undefined;
    this.#route = this.#rawRoute && this.#pattern(this.#rawRoute);
    this.#hiddenPath = path && path !== '/' && this.hidesPath ? path : undefined;
  }

  /** `isClean` picks the attributes that have passed the sanitizer before. */
  attributes(attributes: Attributes = {}, isClean?: (name: string, value: unknown) => boolean): Attributes {
    const clean: Attributes = {};
    for (const name in attributes) {
      const value = attributes[name];
      if (isClean?.(name, value)) clean[name] = value;
      else if (this.#steps <= 0) break;
      else if (!(this.#routesOnly && OF_THE_USER.test(name)))
        clean[this.#key(name)] = this.value(value, name) as Attributes[string];
    }
    return clean;
  }

  /** A log record's body and attributes may be nested. */
  value(value: unknown, name = '', depth = 0): unknown {
    if (--this.#steps < 0 || depth > DEEPEST) return CUT;
    if (typeof value === 'string') return this.#string(value, name);
    if (typeof value === 'number') return this.#isSecretName(name) ? REDACTED : value;
    if (typeof value !== 'object' || value === null) return typeof value === 'boolean' ? value : undefined;
    if (Array.isArray(value)) return value.slice(0, this.#steps).map((each) => this.value(each, name, depth + 1));
    // Bytes cannot be read for secrets.
    if (ArrayBuffer.isView(value) || this.#isSecretName(name)) return REDACTED;
    const entries = Object.entries(value).slice(0, this.#steps);
    return Object.fromEntries(entries.map(([key, each]) => [this.#key(key), this.value(each, key, depth + 1)]));
  }

  /** A name, a message or a stack trace. */
  text(whole: string): string {
    const start = whole.slice(0, MOST_CHARACTERS);
    const text = this.#hiddenPath ? start.replaceAll(this.#hiddenPath, () => this.#rawRoute ?? '') : start;
    // A route is no URL: in `GET /reset/:token`, the last segment is not a token.
    if (this.#rawRoute && (text === this.#rawRoute || text.endsWith(` ${this.#rawRoute}`))) {
      const words = text.slice(0, -this.#rawRoute.length);
      return (/^[A-Z]{0,7} ?$/.test(words) ? words : this.#line(words)) + this.#route;
    }
    // The sanitizer keeps only the start of a long text, so the frames of a stack trace go to it one by one.
    const firstFrame = text.indexOf('\n    at ');
    if (firstFrame === -1) return this.#line(text);
    const rest = text.slice(firstFrame + 1).split('\n', 100);
    return [this.#line(text.slice(0, firstFrame)), ...rest.map((line) => this.#line(line))].join('\n');
  }

  /** Whether the route says that the request's path must not be shown, as `/reset/:token` does. */
  get hidesPath(): boolean {
    if (this.#route === undefined) return false;
    const names = this.#route.match(PARAMETER_NAME) ?? [];
    return this.#routesOnly || names.some((name) => this.#sanitizer.isSecretParameter(name));
  }

  #line(text: string): string {
    if (this.#characters <= 0) return CUT;
    const clean =
      text.length < 1024 && STACK_FRAME.test(text) ? this.#sanitizer.file(text) : this.#sanitizer.text(text);
    this.#characters -= clean.length;
    return clean;
  }

  #key(name: string): string {
    return this.#sanitizer.name(name);
  }

  #string(value: string, name: string): string {
    const sanitizer = this.#sanitizer;
    if (ROUTE.test(name)) return value === this.#rawRoute ? (this.#route as string) : this.#pattern(value);
    const header = HEADER.exec(name)?.[1];
    if (header) return sanitizer.header(header.toLowerCase().replaceAll('_', '-'), value);
    if (this.#isSecretName(name)) return REDACTED;
    if (name === 'url.query' || name === 'url.fragment') return sanitizer.request('', `/?${value}`).uri.slice(2);
    if (URL_NAME.test(name)) return this.#url(value, name);
    if (FILE_NAME.test(name)) return sanitizer.file(value);
    // An id is random by nature, and would otherwise be taken for a token.
    return (ID_NAME.test(name) && sanitizer.identifier(name, value)) || this.text(value);
  }

  /** A whole name such as `session` or `pin` is a secret's also as the last part of `user.pin`. `cache.key` is not. */
  #isSecretName(name: string): boolean {
    const last = name.slice(name.lastIndexOf('.') + 1);
    return (
      this.#sanitizer.isSecretName(name) || (last !== name && last !== 'key' && this.#sanitizer.isSecretName(last))
    );
  }

  #url(url: string, name: string): string {
    // That header's rule is the one for a URL, `routesOnly` included.
    const clean = this.#sanitizer.header('location', url);
    if (!OWN_PATH.test(name) || !this.hidesPath) return clean;
    return clean.replace(/^((?:\w+:)?\/\/[^/?#]*)?[^?#]*/, (_, origin = '') => origin + this.#route);
  }

  /** What has a query is no pattern, whatever it is called. */
  #pattern(route: string): string {
    return /\?[\w-]{1,64}=/.test(route) ? this.#sanitizer.header('location', route) : this.#sanitizer.pattern(route);
  }
}

/** The operator chose most of these, and a version or a pod's name may well look random. */
export function sanitizeResource(attributes: Attributes, redaction: Redaction): Attributes {
  const { sanitizer } = redaction;
  const { 'process.command_args': args, ...rest } = attributes;
  const isPlain = (name: string, value: unknown): boolean =>
    typeof value === 'string' && !sanitizer.isSecretName(name) && sanitizer.identifier(name, value) === value;
  const clean = new Scrubber({ sanitizer, routesOnly: false }).attributes(rest, isPlain);
  return Array.isArray(args) ? { ...clean, 'process.command_args': sanitizer.command(args.map(String)) } : clean;
}
