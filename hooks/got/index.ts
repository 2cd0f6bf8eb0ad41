import { isListening } from '../../src/core/audience';
import { type Call, startCall } from '../../src/core/call';
import { findHeader } from '../../src/core/headers';
import { follow, type HttpRequest, httpTransport } from '../node-http/transport';
import { type Http2Request, http2Transport } from '../node-http2/transport';
import type { Hook } from '../shared/hook';
import { guarded, type Patches } from '../shared/patches';
import { canonicalUrl, urlOf } from '../shared/redirects';
import { nextTick } from '../shared/timers';
import { detectTimeout, GotCalls } from './calls';
import type { EndMessage, ErrorMessage, Message, StartMessage } from './internals';

const MAX_AWAITED_STREAMS = 20_000;
/** Native requests that wait, for less than a tick, for the `request:start` that names their call. */
const unnamed = new Set<HttpRequest>();

export const gotHook: Hook = { name: 'got', install };

function install(patches: Patches): void {
  const calls = new GotCalls(patches);
  /** Over HTTP/2 the stream comes after `request:start`, and shares nothing with it but the URL. */
  const awaitedStreams = new Map<Call, string>();
  let hasChannels = false;

  patches.subscribe<Message>('got:request:create', ({ requestId }) => {
    hasChannels = true;
    if (isListening()) calls.create(requestId);
  });

  patches.subscribe<StartMessage>('got:request:start', ({ requestId, method, url }) => {
    if (!isListening()) return;
    const call = calls.start(requestId);
    for (const request of unnamed) {
      if (request.target.method !== method || !url.includes(request.target.path)) continue;
      unnamed.delete(request);
      follow(call, request);
      return;
    }
    if (awaitedStreams.size >= MAX_AWAITED_STREAMS) awaitedStreams.clear();
    awaitedStreams.set(call, `${method} ${canonicalUrl(url)}`);
  });

  patches.subscribe<ErrorMessage>('got:request:retry', ({ requestId, error }) => {
    calls.watchDestroy(error.request);
    calls.retry(requestId, error);
  });
  patches.subscribe<EndMessage>('got:response:end', ({ requestId, statusCode }) =>
    calls.responded(requestId, statusCode),
  );
  patches.subscribe<ErrorMessage>('got:request:error', ({ requestId, error }) => {
    calls.watchDestroy(error.request);
    calls.giveUp(requestId, error);
  });

  httpTransport.claim(patches, (request) => {
    if (!('ignoreCargoCult' in request.options)) return undefined;
    return hasChannels ? awaitName(request) : startCall('got');
  });

  http2Transport.claim(patches, (request) => {
    return takeAwaited(awaitedStreams, request) ?? claimOlderGot(request);
  });
}

function awaitName(request: HttpRequest): 'later' {
  unnamed.add(request);
  // An older got in the same process never names its requests.
  // The second tick comes after the transport has looked whether the request's constructor threw.
  nextTick(nextTick, guarded, () => {
    if (unnamed.delete(request) && !request.wasRefused) follow(startCall('got'), request);
  });
  return 'later';
}

function takeAwaited(awaited: Map<Call, string>, { target }: Http2Request): Call | undefined {
  if (awaited.size === 0) return undefined;
  const key = `${target.method} ${urlOf(target)}`;
  for (const [call, expected] of awaited) {
    if (call.ended || expected === key) awaited.delete(call);
    if (!call.ended && expected === key) return call;
  }
  return undefined;
}

/** Before 14.6, got shows only in its User-Agent and in the sessions of its http2-wrapper. */
function claimOlderGot({ headers, session }: Http2Request): Call | undefined {
  if (!session.marks.includes('cachedOriginSet') && !findHeader(headers, 'user-agent')?.startsWith('got (')) return;
  const call = startCall('got');
  call.onAttemptEnd = detectTimeout;
  return call;
}
