import type { Attempt, Deprecation, Draft } from '../../../contract/event';
import type { Options } from '../../../contract/options';
import type { Sanitizer } from '../../../sanitize/sanitizer';
import { expectKeys, mapList, refuse } from '../../../shared/validate';
import { sha256 } from '../../runtime/crypto';
import { OPERATION_HEADERS } from '../operation';
import { GRPC_HEADERS } from './grpc-status';
import { parseDate } from './http-date';
import { HeaderPicker, type PickedHeaders } from './index';
import { LinkedPages, type RawUrl } from './linked-pages';
import { parseRateLimit, parseRetryAfter, RATE_LIMIT_HEADERS } from './rate-limit';

const CREDENTIALS = ['authorization', 'cookie', 'x-api-key', 'api-key', 'x-auth-token'];
const RETRY_MARKS = ['amz-sdk-invocation-id', 'amz-sdk-request', 'x-stainless-retry-count', 'x-ms-client-request-id'];
/** With one of these, a server can refuse a write that it has already done. */
const CONDITIONS = [
  'if-match',
  'if-none-match',
  'if-unmodified-since',
  'x-goog-if-generation-match',
  'upload-offset',
  'content-range',
  'idempotence-key',
  'idempotency-token',
  'x-idempotency-token',
  'i-twilio-idempotency-token',
  'amz-sdk-invocation-id',
  'x-amzn-client-token',
  'x-amz-client-token',
  'x-client-token',
  'paypal-request-id',
  'repeatability-request-id',
  'webhook-id',
  'x-webhook-id',
  'svix-id',
  'ce-id',
  'x-event-id',
  'x-delivery-id',
  'x-deduplication-id',
];
/** Most cookies hold a preference or a tracking number. These are named as a login's are. */
const LOGIN_COOKIE =
  /(?:^|[;,] ?)[^=;,]{0,60}(?:sess|sid|auth|token|jwt|login|remember|key|secret)[^=;,]{0,60}=[^;\s]/i;
/** A scheme with nothing after it, as when the variable that should hold the token is not set. */
const NO_CREDENTIAL = /^(?:(?:bearer|basic|token) *)?(?:undefined|null)?$/i;
const REQUEST_HEADERS = [
  'content-length',
  'transfer-encoding',
  'idempotency-key',
  'x-idempotency-key',
  ...CREDENTIALS,
  ...CONDITIONS,
  ...RETRY_MARKS,
  ...OPERATION_HEADERS,
];
/** A vendor's own comes before the one that any proxy may add. */
const REQUEST_IDS = [
  'x-amzn-requestid',
  'x-amzn-request-id',
  'x-amz-request-id',
  'x-github-request-id',
  'x-ms-request-id',
  'twilio-request-id',
  'x-slack-req-id',
  'sb-request-id',
  'x-cloud-request-id',
  'apigw-requestid',
  'request-id',
  'x-request-id',
];
const RESPONSE_HEADERS = [
  'location',
  'link',
  'retry-after',
  'retry-after-ms',
  'deprecation',
  'sunset',
  ...GRPC_HEADERS,
  ...REQUEST_IDS,
  ...RATE_LIMIT_HEADERS,
];

/** A request id's place in its list, or -1 for a rate limit. A response has few of them, so its own are looked up. */
const RANKS = new Map([
  ...REQUEST_IDS.map((name, rank) => [name, rank] as const),
  ...RATE_LIMIT_HEADERS.map((name) => [name, -1] as const),
]);
const IS_CONDITION = new Set(CONDITIONS);
const HASH_LENGTH = 12;

/** Turns the few headers that matter, and those the user listed, into fields of an attempt. */
export class HeaderFacts {
  readonly request: HeaderPicker;
  readonly response: HeaderPicker;
  readonly #pages = new LinkedPages();
  readonly #sanitizer: Sanitizer;
  readonly #listedRequest: readonly string[];
  readonly #listedResponse: readonly string[];

  constructor(option: Options['headers'], sanitizer: Sanitizer) {
    if (option === undefined || Array.isArray(option)) {
      this.#listedRequest = this.#listedResponse = mapList('headers', option, toHeaderName);
    } else {
      expectKeys('headers', option, ['request', 'response']);
      const lists = option as Exclude<typeof option, readonly string[]>;
      this.#listedRequest = mapList('headers.request', lists.request, toHeaderName);
      this.#listedResponse = mapList('headers.response', lists.response, toHeaderName);
    }
    this.#sanitizer = sanitizer;
    this.request = new HeaderPicker([...REQUEST_HEADERS, ...this.#listedRequest]);
    this.response = new HeaderPicker([...RESPONSE_HEADERS, ...this.#listedResponse]);
  }

  addRequestFacts(attempt: Draft<Attempt>, headers: PickedHeaders): void {
    const key = headers['idempotency-key'] ?? headers['x-idempotency-key'];
    if (key) attempt.idempotencyKeyHash = shortHash(key);
    for (const name in headers) if (IS_CONDITION.has(name)) attempt.conditional = true;
    const listed = this.#capture(this.#listedRequest, headers);
    if (listed) attempt.requestHeaders = listed;
  }

  addResponseFacts(attempt: Draft<Attempt>, headers: PickedHeaders, receivedAt: number): void {
    const retryAfter = parseRetryAfter(headers, receivedAt);
    if (retryAfter !== undefined) attempt.retryAfter = retryAfter;
    let hasLimit = false;
    let id: string | undefined;
    let bestRank = REQUEST_IDS.length;
    for (const name in headers) {
      const rank = RANKS.get(name) ?? bestRank;
      if (rank < 0) hasLimit = true;
      else if (rank < bestRank) {
        id = this.#sanitizer.identifier(name, headers[name]);
        bestRank = rank;
      }
    }
    const rateLimit = hasLimit && parseRateLimit(headers, receivedAt);
    if (rateLimit) attempt.rateLimit = rateLimit;
    if (id !== undefined) attempt.requestId = id;
    const deprecation = (headers.deprecation ?? headers.sunset) && parseDeprecation(headers);
    if (deprecation) attempt.deprecation = deprecation;
    const listed = this.#capture(this.#listedResponse, headers);
    if (listed) attempt.responseHeaders = listed;
  }

  /** For every attempt, with its response's headers if there are any. */
  addPageFacts(attempt: Draft<Attempt>, target: RawUrl, headers: PickedHeaders | undefined): void {
    if (this.#pages.has(target)) attempt.linked = true;
    if (headers?.link !== undefined) this.#pages.note(headers.link, target);
  }

  #capture(names: readonly string[], headers: PickedHeaders): Readonly<Record<string, string>> | undefined {
    let captured: Record<string, string> | undefined;
    for (const name of names) {
      const value = headers[name];
      if (typeof value !== 'string') continue;
      captured ??= {};
      captured[name] = this.#sanitizer.header(name, value);
    }
    return captured && Object.freeze(captured);
  }
}

/** Whether the headers are certain to hold a secret. */
export function holdsCredential(headers: PickedHeaders): boolean {
  for (const name in headers) {
    if (!CREDENTIALS.includes(name)) continue;
    const value = headers[name] ?? '';
    if (name === 'cookie' ? LOGIN_COOKIE.test(value) : !NO_CREDENTIAL.test(value)) return true;
  }
  return false;
}

/** RFC 9745 gives `@` and epoch seconds. Its drafts, which servers still follow, gave a date or `true`. */
function parseDeprecation({ deprecation = '', sunset: sunsetText = '' }: PickedHeaders): Deprecation | undefined {
  const date = /^@-?\d{1,11}$/.test(deprecation) ? Number(deprecation.slice(1)) * 1000 : parseDate(deprecation);
  const sunset = parseDate(sunsetText);
  if (date === undefined && sunset === undefined && !/^(?:true|\?1)$/i.test(deprecation)) return undefined;
  return Object.freeze({ ...(date !== undefined && { date }), ...(sunset !== undefined && { sunset }) });
}

function toHeaderName(name: string, position: string): string {
  if (typeof name !== 'string' || !/^[\w!#$%&'+.^`|~-]+$/.test(name)) refuse(position, 'a header name', name);
  return name.toLowerCase();
}

function shortHash(key: string): string {
  return sha256(key).slice(0, HASH_LENGTH);
}
