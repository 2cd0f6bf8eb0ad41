import { STATUS_CODES } from 'node:http';
import { name, version } from '../../../package.json';
import type { Attempt } from '../../contract/event';
import { round } from '../../shared/round';
import type { LoggedEvent } from '../read/parse';
import { partialNote } from '../wording';

/** HAR's value for a figure that is not known or does not apply. */
const UNKNOWN = -1;

/** HAR 1.2, with one entry for each attempt. Fields of our own start with `_`, as the format asks. */
export function toHar(calls: readonly LoggedEvent[], totalCalls: number): object {
  const entries = calls
    .flatMap((call) => call.attempts.map((attempt, index) => ({ call, attempt, next: call.attempts[index + 1] })))
    .sort((a, b) => a.attempt.startTime - b.attempt.startTime)
    .map(({ call, attempt, next }) => toEntry(call, attempt, next));
  const note = partialNote(calls.length, totalCalls);
  return {
    log: { version: '1.2', creator: { name, version }, ...(note && { comment: `This file holds ${note}.` }), entries },
  };
}

function toEntry(call: LoggedEvent, attempt: Attempt, next: Attempt | undefined): object {
  const httpVersion = attempt.httpVersion ? `HTTP/${attempt.httpVersion}` : '';
  const url = URL.parse(attempt.uri);
  const shared = { httpVersion, cookies: [], headersSize: UNKNOWN };
  return {
    startedDateTime: new Date(attempt.startTime).toISOString(),
    time: attempt.duration,
    request: {
      ...shared,
      method: attempt.method,
      url: toStrictUri(attempt.uri),
      headers: toPairs(Object.entries(attempt.requestHeaders ?? {})),
      queryString: toPairs([...(url?.searchParams ?? [])]),
      bodySize: attempt.requestBodySize ?? UNKNOWN,
    },
    response: {
      ...shared,
      status: attempt.status ?? 0,
      statusText: STATUS_CODES[attempt.status ?? 0] ?? '',
      headers: toPairs(Object.entries(attempt.responseHeaders ?? {})),
      content: {
        size: attempt.responseBodySize ?? 0,
        mimeType: attempt.responseHeaders?.['content-type'] ?? 'x-unknown',
      },
      redirectURL: next?.reason === 'redirect' ? toStrictUri(next.uri) : (attempt.responseHeaders?.location ?? ''),
      bodySize: attempt.responseBodySize ?? UNKNOWN,
      ...(attempt.outcome !== 'completed' && { _error: attempt.error?.message ?? attempt.outcome }),
    },
    cache: {},
    timings: toTimings(attempt),
    ...(attempt.remoteAddress && { serverIPAddress: attempt.remoteAddress }),
    _client: call.client,
    _outcome: attempt.outcome,
    _reason: attempt.reason,
    _operation: call.operation,
    _parent: call.parent,
    _requestId: attempt.requestId,
    _caller: call.caller,
  };
}

/** In HAR, `connect` includes `ssl`, and the phases must add up to `time`; what was not seen goes to `blocked` or `wait`. */
function toTimings({ timings, duration }: Attempt): object {
  const { queue, dns, connect, tls, wait, download = 0 } = timings;
  const unseen = Math.max(0, duration - Object.values(timings).reduce((sum: number, ms: number) => sum + ms, 0));
  const hasPhases = queue !== undefined || wait !== undefined;
  return {
    blocked: hasPhases ? round((queue ?? 0) + unseen) : UNKNOWN,
    dns: dns ?? UNKNOWN,
    connect: connect === undefined ? UNKNOWN : round(connect + (tls ?? 0)),
    ssl: tls ?? UNKNOWN,
    send: 0,
    wait: hasPhases ? (wait ?? 0) : round(unseen),
    receive: download,
  };
}

/** Clients send characters such as `[`, `|` and `{` bare, which the schema's `uri` format refuses. */
function toStrictUri(uri: string): string {
  const [, origin = '', rest = uri] = /^(\w+:\/\/[^/?]*)(.*)$/s.exec(uri) ?? [];
  const encode = (character: string): string =>
    [...Buffer.from(character)].map((byte) => `%${byte.toString(16).toUpperCase().padStart(2, '0')}`).join('');
  return origin + rest.replace(/[^\w\-.~!$&'()*+,;=:@/?%]|%(?![\da-f]{2})/giu, encode);
}

function toPairs(entries: readonly (readonly [string, string])[]): object[] {
  return entries.map(([name, value]) => ({ name, value }));
}
