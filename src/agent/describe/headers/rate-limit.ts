import type { Draft, RateLimit } from '../../../contract/event';
import { parseDate } from './http-date';
import type { PickedHeaders } from './index';

const spellings = (field: string): string[] => [
  `ratelimit-${field}`,
  `x-ratelimit-${field}`,
  `x-rate-limit-${field}`,
  `x-ratelimit-${field}-requests`,
  `anthropic-ratelimit-requests-${field}`,
];
const LIMIT = spellings('limit');
const REMAINING = spellings('remaining');
const RESET = spellings('reset');

type Quota = Omit<RateLimit, 'tokens'>;

/** OpenAI's headers, which Azure and Groq also send, and Anthropic's. Each row names a limit, what is left, and the reset. */
const TOKEN_QUOTAS = [
  'x-ratelimit-*-tokens',
  'x-ratelimit-*-project-tokens',
  'anthropic-ratelimit-tokens-*',
  'anthropic-ratelimit-input-tokens-*',
  'anthropic-ratelimit-output-tokens-*',
].map((name) => ['limit', 'remaining', 'reset'].map((field) => name.replace('*', field)));
/** Azure sends this where it has no reading. */
const NO_READING = -1;

/** `used/limit`. */
const SHOPIFY = 'x-shopify-shop-api-call-limit';

export const RATE_LIMIT_HEADERS = [
  SHOPIFY,
  'ratelimit',
  'ratelimit-policy',
  ...LIMIT,
  ...REMAINING,
  ...RESET,
  ...TOKEN_QUOTAS.flat(),
];

const IS_RATE_LIMIT = new Set(RATE_LIMIT_HEADERS);
const NUMBER = /^\d{1,12}(?:\.\d+)?$/;
const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };
// No window lasts 30 years, so a number past these is a point in time.
const EPOCH_SECONDS = 1e9;
const EPOCH_MS = 1e12;

/** `retry-after-ms`, or `Retry-After` in seconds or as a date, as ms from `receivedAt`. */
export function parseRetryAfter(headers: PickedHeaders, receivedAt: number): number | undefined {
  const { 'retry-after-ms': ms, 'retry-after': value } = headers;
  if (ms !== undefined && NUMBER.test(ms)) return Math.round(Number(ms));
  if (value === undefined) return undefined;
  return NUMBER.test(value) ? Math.round(Number(value) * 1000) : untilDate(value, receivedAt);
}

/** Of several limits, the one with least left counts, along with the policy of its name. */
function combine({ ratelimit = '', 'ratelimit-policy': policies = '' }: PickedHeaders): string {
  const nameOf = (item: string): string => item.slice(0, item.indexOf(';')).trim().replaceAll('"', '');
  const leftOf = (item: string): number => Number(/;\s*r=(\d+)/.exec(item)?.[1]);
  const [least] = ratelimit
    .split(',')
    .filter((item) => leftOf(item) >= 0)
    .sort((a, b) => leftOf(a) - leftOf(b));
  if (least === undefined) return `${ratelimit};${policies}`;
  return `${least};${policies.split(',').find((policy) => nameOf(policy) === nameOf(least)) ?? ''}`;
}

export function tellsOfRateLimit(headers: PickedHeaders): boolean {
  for (const name in headers) if (IS_RATE_LIMIT.has(name)) return true;
  return false;
}

export function parseRateLimit(headers: PickedHeaders, receivedAt: number): RateLimit | undefined {
  const requests = parseRequests(headers, receivedAt);
  const tokens = parseTokens(headers, receivedAt);
  return tokens ? Object.freeze({ ...requests, tokens }) : requests;
}

/** Of several limits, such as those on input and on output, the one with the smallest share left counts. */
function parseTokens(headers: PickedHeaders, receivedAt: number): Quota | undefined {
  let tightest: Quota | undefined;
  for (const [limit = '', remaining = '', reset = ''] of TOKEN_QUOTAS) {
    if (headers[limit] === undefined && headers[remaining] === undefined) continue;
    const quota = toQuota(headers[limit], headers[remaining], headers[reset], receivedAt);
    if (quota && (!tightest || shareLeft(quota) < shareLeft(tightest))) tightest = quota;
  }
  return tightest;
}

function shareLeft({ limit, remaining }: Quota): number {
  return remaining === undefined ? Number.POSITIVE_INFINITY : remaining / (limit || remaining || 1);
}

function parseRequests(headers: PickedHeaders, receivedAt: number): Quota | undefined {
  const [, used, size] = /^(\d{1,9})\/(\d{1,9})$/.exec(headers[SHOPIFY] ?? '') ?? [];
  if (size) return Object.freeze({ limit: Number(size), remaining: Math.max(0, Number(size) - Number(used)) });

  // The IETF drafts put all fields in one header: `limit=9, remaining=5, reset=30` or `"name";r=5;t=30`.
  const combined = combine(headers);
  const find = (names: readonly string[], field: RegExp): string | undefined =>
    names.map((name) => headers[name]).find(Boolean) ?? field.exec(combined)?.[1];

  const limit = find(LIMIT, /\b(?:limit|q)=(\d+)/);
  const remaining = find(REMAINING, /\b(?:remaining|r)=(\d+)/);
  return toQuota(limit, remaining, find(RESET, /\b(?:reset|t)=(\d+)/), receivedAt);
}

function toQuota(
  limitText: string | undefined,
  remainingText: string | undefined,
  resetText: string | undefined,
  receivedAt: number,
): Quota | undefined {
  const limit = Number.parseInt(limitText ?? '', 10);
  const remaining = Number.parseInt(remainingText ?? '', 10);
  // The reset of 0 that comes with no reading is none either.
  const reset = remaining === NO_READING ? undefined : parseReset(resetText ?? '', receivedAt);

  const result: Draft<Quota> = {};
  if (Number.isFinite(limit) && limit !== NO_READING) result.limit = limit;
  if (Number.isFinite(remaining) && remaining !== NO_READING) result.remaining = remaining;
  if (reset !== undefined) result.reset = reset;
  return Object.keys(result).length > 0 ? Object.freeze(result) : undefined;
}

/** Servers give a reset as seconds to wait, epoch seconds, epoch ms, a span such as `6m0s`, or a date. */
function parseReset(value: string, receivedAt: number): number | undefined {
  if (/^\d{1,16}(?:\.\d+)?$/.test(value)) {
    const number = Number(value);
    if (number < EPOCH_SECONDS) return Math.round(number * 1000);
    return Math.max(0, Math.round((number < EPOCH_MS ? number * 1000 : number) - receivedAt));
  }
  if (!/^(?:\d{1,9}(?:\.\d{1,9})?(?:ms|s|m|h)){1,4}$/.test(value)) return untilDate(value, receivedAt);
  let total = 0;
  for (const [, amount, unit = ''] of value.matchAll(/([\d.]+)(ms|s|m|h)/g)) {
    total += Number(amount) * (UNIT_MS[unit] ?? 0);
  }
  return Math.round(total);
}

function untilDate(value: string, receivedAt: number): number | undefined {
  const date = parseDate(value);
  return date === undefined ? undefined : Math.max(0, Math.round(date - receivedAt));
}
