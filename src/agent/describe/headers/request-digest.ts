// Tells apart two requests for one URL, such as those for two tenants, and gives away nothing about either.
import { hmacSha256, randomBytes } from '../../runtime/crypto';
import { listHeaders, type RawHeaders } from './index';

const DIGEST_LENGTH = 8;
/** Headers that differ from one request to the next, and do not change the answer. */
const VOLATILE =
  /trace|span-?id|baggage|correlation|(?:^|-)(?:request|req|invocation)-?id$|^(?:x-)?b3|^x-datadog-|^newrelic$|^request-context$|(?:^|-)(?:date|timestamp|time|nonce|timeout|deadline)(?:-ms)?$|retry|attempt|telemetry|^amz-sdk-request$|^x-request-start$|^dpop$|^connection$/;
/** A signature changes with the clock. The part that says who signed does not. */
const SIGNER = /\b(?:Credential=[^/,\s]+|oauth_(?:consumer_key|token)="[^"]*"|username="[^"]*"|keyId="[^"]*")/g;

const CREDENTIAL = /auth|^cookie$|api-?key|token$|tenant|account(?:-id)?$/;

let key: string | undefined;

/**
 * Two digests with a dot between: one of the credentials, and one of the other headers that can change the answer.
 * Their key is random, and never leaves the process.
 */
export function digestHeaders(method: string, raw: RawHeaders): string {
  // On a write, a signature covers the body, and so tells two bodies of one size apart.
  const isRead = method === 'GET' || method === 'HEAD';
  const credentials: string[] = [];
  const others: string[] = [];
  for (const [name, value] of listHeaders(raw)) {
    if (name.startsWith(':') || VOLATILE.test(name) || (isRead && name.includes('signature'))) continue;
    const line = `${name}:${(name === 'authorization' && value.match(SIGNER)?.join()) || value}`;
    (CREDENTIAL.test(name) ? credentials : others).push(line);
  }
  return `${digestOf(credentials)}.${digestOf(others)}`;
}

function digestOf(lines: string[]): string {
  key ??= randomBytes(32).toString('hex');
  return hmacSha256(key, lines.sort().join('\n')).slice(0, DIGEST_LENGTH);
}
