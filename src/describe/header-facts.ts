import { expectKeys, mapList, refuse } from '../base/validate';
import type { Attempt, Draft } from '../contract/event';
import type { Options } from '../contract/options';
import type { Sanitizer } from '../sanitize/sanitizer';
import { HeaderPicker, type PickedHeaders } from './headers';
import { parseRateLimit, parseRetryAfter, RATE_LIMIT_HEADERS } from './rate-limit';

const CREDENTIALS = ['authorization', 'cookie', 'x-api-key', 'api-key', 'x-auth-token'];
const REQUEST_HEADERS = ['content-length', 'transfer-encoding', 'idempotency-key', 'x-idempotency-key', ...CREDENTIALS];
const RESPONSE_HEADERS = ['location', 'retry-after', ...RATE_LIMIT_HEADERS];
const HASH_LENGTH = 12;

/** Turns the few headers that matter, and those the user listed, into fields of an attempt. */
export class HeaderFacts {
  readonly request: HeaderPicker;
  readonly response: HeaderPicker;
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
    const listed = this.#capture(this.#listedRequest, headers);
    if (listed) attempt.requestHeaders = listed;
  }

  addResponseFacts(attempt: Draft<Attempt>, headers: PickedHeaders, receivedAt: number): void {
    const wait = headers['retry-after'];
    const retryAfter = wait === undefined ? undefined : parseRetryAfter(wait, receivedAt);
    if (retryAfter !== undefined) attempt.retryAfter = retryAfter;
    const rateLimit = parseRateLimit(headers, receivedAt);
    if (rateLimit) attempt.rateLimit = rateLimit;
    const listed = this.#capture(this.#listedResponse, headers);
    if (listed) attempt.responseHeaders = listed;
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

export function holdsCredential(headers: PickedHeaders): boolean {
  for (const name in headers) if (CREDENTIALS.includes(name)) return true;
  return false;
}

function toHeaderName(name: string, position: string): string {
  if (typeof name !== 'string' || !/^[\w!#$%&'+.^`|~-]+$/.test(name)) refuse(position, 'a header name', name);
  return name.toLowerCase();
}

function shortHash(key: string): string {
  return process.getBuiltinModule('node:crypto').createHash('sha256').update(key).digest('hex').slice(0, HASH_LENGTH);
}
