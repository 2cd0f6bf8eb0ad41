import { type Call, startCall } from '../../../src/agent/calls/call';
import { isListening } from '../../../src/agent/delivery/audience';
import type { Target } from '../../../src/agent/describe/destination';
import { findHeader } from '../../../src/agent/describe/headers/index';
import { warnBlind } from '../../../src/agent/runtime/blind-spot';
import type { Hook } from '../../patching/hook';
import type { Patches } from '../../patching/patches';
import { follow, httpTransport } from '../node-http/transport';
import { type Http2Request, http2Transport } from '../node-http2/transport';
import { canonicalUrl, urlOf } from '../shared/redirects';
import { GotCalls } from './calls';
import type { EndMessage, ErrorMessage, Message, StartMessage } from './internals';
import { UnnamedRequests } from './unnamed';

const MAX_AWAITED_STREAMS = 20_000;

export const gotHook: Hook = { name: 'got', install };

function install(patches: Patches): void {
  const unnamed = new UnnamedRequests();
  const calls = new GotCalls(patches, ({ method, path }) => Boolean(unnamed.take(method, path, true)));
  /** Over HTTP/2 the stream comes after `request:start`, and shares nothing with it but the URL. */
  const awaitedStreams = new Map<Call, string>();
  let hasChannels = false;
  /** The last request on node:http, if got's options were not on it. */
  let unclaimed: Target | undefined;

  patches.subscribe<Message>('got:request:create', ({ requestId }) => {
    hasChannels = true;
    unclaimed = undefined;
    if (isListening()) calls.create(requestId);
  });

  patches.subscribe<StartMessage>('got:request:start', ({ requestId, method, url }) => {
    if (!isListening()) return;
    const request = unnamed.take(method, url);
    if (request) return follow(calls.start(requestId), request);
    if (unclaimed && unclaimed.method === method && urlOf(unclaimed) === canonicalUrl(url)) {
      warnBlind('got', 'its requests show as node:http');
      return calls.giveUp(requestId);
    }
    const call = calls.start(requestId);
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
    const isGots = 'ignoreCargoCult' in request.options;
    // A request with no agent has no options to be known by.
    unclaimed = isGots || !hasChannels || request.options.port === undefined ? undefined : request.target;
    if (!isGots) return undefined;
    if (!hasChannels) return startCall('got');
    unnamed.add(request);
    return 'later';
  });

  http2Transport.claim(patches, (request) => {
    return takeAwaited(awaitedStreams, request) ?? claimOlderGot(request);
  });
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
  return startCall('got');
}
