// What each finding is called, and what to do about it with the client in use.
import type { ResolvedEvent } from '../resolve/call';
import type { FindingKind } from './finding';
import { isRead } from './requests';

type Fixes = Readonly<Record<string, string>> & { readonly other: string };

const POOL = 'Raise maxSockets on the';
const IDLE = 'Close idle connections before the server does:';
const IDLE_UNDICI = `${IDLE} lower keepAliveTimeout and keepAliveMaxTimeout on the undici Agent.`;
const POOL_UNDICI = 'Raise connections on the undici Agent or Pool, or start fewer calls at once.';

const WORDING: Readonly<Record<FindingKind, readonly [title: string, advice: string | Fixes]>> = {
  'secret-over-http': ['Secret sent over plain http', 'Use https, and replace the secret.'],
  'unsafe-retry': ['Retried with no idempotency key', 'Send an Idempotency-Key, or the server may act twice.'],
  'early-retry': ['Retried before Retry-After', 'Wait as long as the server asks.'],
  unfinished: ['Never finished', 'Await the call, read or cancel its body, and give it a timeout.'],
  'unread-body': [
    'Response never read',
    {
      fetch: 'Read it, or call response.body.cancel().',
      undici: 'Read it, or call body.dump().',
      'node:http': 'Read it, or call response.resume().',
      axios: 'Read the stream, or call response.data.destroy().',
      other: 'Read the body to its end, or destroy it.',
    },
  ],
  'stale-connection': [
    'Kept-alive connection was reset',
    {
      fetch: IDLE_UNDICI,
      undici: IDLE_UNDICI,
      'node:http': `${IDLE} give the http.Agent a timeout below the server's, and retry when request.reusedSocket is true.`,
      axios: `${IDLE} give httpAgent and httpsAgent a timeout below the server's.`,
      got: `${IDLE} give the Agent in got's agent option a timeout below the server's.`,
      other: `${IDLE} keep the client's idle timeout below the server's.`,
    },
  ],
  'pool-wait': [
    'Waited for a free connection',
    {
      fetch: POOL_UNDICI,
      undici: POOL_UNDICI,
      'node:http': `${POOL} http.Agent, or start fewer calls at once.`,
      axios: `${POOL} httpAgent or httpsAgent, or start fewer calls at once.`,
      got: `${POOL} Agent in got's agent option, or start fewer calls at once.`,
      other: 'Allow more connections, or start fewer calls at once.',
    },
  ],
  'n-plus-one': ['One route called many times in a row', 'Fetch these in one batch (N+1).'],
  'repeated-get': ['Same GET repeated', 'Keep the first response, or share one request.'],
  'no-keep-alive': ['New connection for each request', 'Share one keep-alive agent or pool.'],
  deprecated: [
    'Endpoint is going away',
    'Move to its successor, which the vendor names in its changelog or a Link header.',
  ],
};

/** To keep one tenant's response for another would leak data, and without a digest the log cannot rule that out. */
const IF_HEADERS_AGREE =
  'Keep the first response, or share one request, but only if their credentials and other headers are the same: this log does not tell.';

/** To the client, a server that fails at once looks the same as one that had closed the connection. */
const IF_IT_ARRIVED = "If the server's log shows the request, the server failed instead.";

export function wordingOf(kind: FindingKind, call: ResolvedEvent): { readonly title: string; readonly advice: string } {
  const { client, attempts, caller } = call;
  const [title, advice] = WORDING[kind];
  if (kind === 'repeated-get' && attempts[0]?.headersDigest === undefined) return { title, advice: IF_HEADERS_AGREE };
  if (kind === 'n-plus-one' && !isRead(call)) return { title, advice: 'Send these in one batch (N+1).' };
  // An SDK that retries drops the response of a failed try, and the app never gets hold of it.
  if (kind === 'unread-body' && caller?.package !== undefined)
    return {
      title,
      advice: `If ${caller.package} hands you the response, read or cancel it. If not, the fault is its own.`,
    };
  const fix = typeof advice === 'string' ? advice : (Object.hasOwn(advice, client) && advice[client]) || advice.other;
  return { title, advice: kind === 'stale-connection' ? `${fix} ${IF_IT_ARRIVED}` : fix };
}
