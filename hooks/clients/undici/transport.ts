// Starts an attempt for each request that undici announces, in the call of whichever hook claims that request.
// `fetch` and undici share it. The other files here find out whose request that is, and what becomes of it:
//
// - copies.ts: which copies of undici does the process have? Node has one inside, and an app may install more.
// - dispatches.ts: who asked for the request that undici is creating right now?
// - queues.ts: who asked for a request that has waited in a pool?
// - app-request.ts, delayed.ts: whose is a request that an interceptor delays, or that a handler sends again?
// - dialling.ts: which attempt is a new connection for?
// - progress.ts: when does the response come, and how does the attempt end?
import type { LiveAttempt } from '../../../src/agent/calls/attempt';
import type { Call } from '../../../src/agent/calls/call';
import { isListening } from '../../../src/agent/delivery/audience';
import type { Target } from '../../../src/agent/describe/destination';
import { findHeader, type RawHeaders } from '../../../src/agent/describe/headers/index';
import { mendPatches } from '../../mocks/displaced';
import { type Expected, MockPools } from '../../mocks/mock-pools';
import { requestsSeen } from '../../mocks/realms';
import { UNDICI_CHANNEL } from '../../patching/first-use';
import { Transport } from '../../patching/hook';
import type { Patches } from '../../patching/patches';
import { addHeaders, type HeaderAccess, replacedInList } from '../shared/added-headers';
import { toUpperMethod } from '../shared/methods';
import { setsUpTunnel } from '../shared/tunnels';
import { Copies } from './copies';
import { Dialling } from './dialling';
import { Dispatches } from './dispatches';
import { type DispatchOptions, originText, pathOf, type Request, type RequestMessage } from './internals';
import { followRequest, watchProgress } from './progress';
import { Queues } from './queues';

export interface UndiciRequest {
  readonly target: Target;
  readonly headers: RawHeaders | null | undefined;
}

export const undiciTransport = new Transport<UndiciRequest>(install);

const REQUEST_HEADERS: HeaderAccess<Request> = {
  get: (request, name) => findHeader(request.headers, name),
  add: (request, name, value) => request.addHeader(name, value),
  replace(request, name, value) {
    const { headers } = request;
    if (typeof headers !== 'string') return Object.assign(request, { headers: replacedInList(headers, name, value) });
    const lines = headers.split('\r\n');
    const replaced = lines.map((line) => (line.toLowerCase().startsWith(`${name}:`) ? `${name}: ${value}` : line));
    return Object.assign(request, { headers: replaced.join('\r\n') });
  },
};

let installedCopies: Copies | undefined;

/** Watches a dispatcher that the app has passed to a client. It may come from a copy of undici not yet found. */
export function watchDispatcher(dispatcher: unknown): void {
  installedCopies?.watch(dispatcher);
}

function install(patches: Patches): void {
  const adopt = (dispatcher: object): void => mockPools.adopt(dispatcher);
  const queues: Queues = new Queues(patches, (options, origin) => expect(options, origin, false).call, adopt);
  const dispatches = new Dispatches(patches, queues, (options) => expect(options, originText(options.origin), true));
  const mockPools = new MockPools(patches, queues, (options, origin) => expect(options, origin, false));
  const onCopy = (base: object): void => {
    dispatches.watch(base);
    mockPools.watch(base);
  };
  const copies = new Copies(patches, onCopy, adopt);
  const dialling = new Dialling(patches);
  installedCopies = copies;
  let isFollowing = false;

  function claim(asked: UndiciRequest, request: Request | undefined, isDelayed: boolean): Call | undefined {
    requestsSeen.count++;
    if (setsUpTunnel(asked.target.method, asked.target.path)) return undefined;
    const { appRequest } = dispatches;
    if (!appRequest) return dispatches.asCaller(request, ask, asked);
    return appRequest.callFor(() => dispatches.asCaller(request, ask, asked), isDelayed);
  }

  /** Starts the call of a request that undici has not created yet, because a pool, an interceptor or a mock has it. */
  function expect(options: DispatchOptions, origin: string, isDelayed: boolean): Expected {
    const { method = 'GET', headers } = options;
    const target = { method: toUpperMethod(method), origin: dispatches.originAskedFor(origin), path: pathOf(options) };
    const call = claim({ target, headers }, undefined, isDelayed);
    call?.expect(target);
    return { call, target };
  }

  patches.subscribe<RequestMessage>(UNDICI_CHANNEL, ({ request }) => {
    const parked = queues.takeParked();
    mendPatches();
    dialling.listen();
    dialling.noteRequest(undefined, '');
    if (!(parked || isListening())) return;
    // undici builds a message for each channel that has a subscriber. So the other channels are joined only now,
    // when there is a request to follow.
    if (!isFollowing) watchProgress(patches, copies, dialling);
    isFollowing = true;

    const dialled = originText(request.origin);
    const target = {
      method: toUpperMethod(request.method),
      origin: dispatches.originAskedFor(dialled),
      path: request.path,
    };
    const call = parked ? parked.call : claim({ target, headers: request.headers }, request, false);
    if (!dispatches.isDispatching) copies.discover(request);
    const attempt = call?.startAttempt(target, request.headers, request.contentLength ?? undefined);
    dialling.noteRequest(attempt, dialled);
    if (call && attempt) follow(patches, call, attempt, request);
  });
}

function ask(request: UndiciRequest): Call | undefined {
  return undiciTransport.ask(request);
}

function follow(patches: Patches, call: Call, attempt: LiveAttempt, request: Request): void {
  followRequest(patches, request, call, attempt);
  if (!attempt.watches) return;
  addHeaders(attempt, request, REQUEST_HEADERS);
  attempt.noteHeaders(request.headers);
}
