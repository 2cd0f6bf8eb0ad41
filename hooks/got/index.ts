import { type Call, startCall } from '../../src/core/call';
import { isListening } from '../../src/core/fanout';
import { HeaderPicker } from '../../src/core/headers';
import { follow, type HttpRequest, httpTransport } from '../node-http/transport';
import { type Http2Request, http2Transport } from '../node-http2/transport';
import type { Hook } from '../shared/hook';
import { guarded, type Patches } from '../shared/patches';
import { canonicalUrl, urlOf } from '../shared/redirects';
import { slot } from '../shared/slot';
import { nextTick } from '../shared/timers';
import { GotCalls } from './calls';
import type { CreateMessage, ErrorMessage, Message, StartMessage } from './internals';

const MAX_AWAITED_STREAMS = 20_000;
const userAgent = new HeaderPicker(['user-agent']);
/** Native requests that wait for the `request:start` that names their call, by their headers object. */
const unnamed = slot<HttpRequest>();

export const gotHook: Hook = { name: 'got', install };

function install(patches: Patches): void {
  const calls = new GotCalls(patches);
  /** Over HTTP/2 the stream comes after `request:start`, and shares nothing with it but the URL. */
  const awaitedStreams = new Map<Call, string>();
  let hasChannels = false;

  patches.subscribe<CreateMessage>('got:request:create', ({ requestId }) => {
    hasChannels = true;
    if (isListening()) calls.create(requestId);
  });

  patches.subscribe<StartMessage>('got:request:start', ({ requestId, method, url, headers }) => {
    if (!isListening()) return;
    const call = calls.start(requestId);
    const request = unnamed.get(headers);
    if (request) {
      unnamed.set(headers, undefined);
      follow(call, request);
      return;
    }
    const parsed = new URL(url);
    call.expect({ method, origin: parsed.origin, path: parsed.pathname + parsed.search });
    if (awaitedStreams.size >= MAX_AWAITED_STREAMS) awaitedStreams.clear();
    awaitedStreams.set(call, `${method} ${canonicalUrl(url)}`);
  });

  patches.subscribe<Message>('got:request:retry', ({ requestId }) => calls.retry(requestId));
  patches.subscribe<Message>('got:response:end', ({ requestId }) => calls.responded(requestId));
  patches.subscribe<ErrorMessage>('got:request:error', ({ requestId, error }) => {
    calls.watchDestroy(error.request);
    calls.giveUp(requestId, error);
  });

  httpTransport.claim(patches, (request) => {
    if (!('ignoreCargoCult' in request.options)) return undefined;
    return hasChannels ? awaitName(request) : startCall('got');
  });

  http2Transport.claim(patches, (request) => {
    return takeAwaited(awaitedStreams, request) ?? (isFromOlderGot(request) ? startCall('got') : undefined);
  });
}

function awaitName(request: HttpRequest): 'later' {
  const headers = request.options.headers as object;
  unnamed.set(headers, request);
  // An older got in the same process never names its requests.
  nextTick(guarded, () => {
    if (unnamed.get(headers) !== request) return;
    unnamed.set(headers, undefined);
    follow(startCall('got'), request);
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
function isFromOlderGot({ headers, session }: Http2Request): boolean {
  return (
    session.marks.includes('cachedOriginSet') || Boolean(userAgent.pick(headers)['user-agent']?.startsWith('got ('))
  );
}
