// nock 13 gives the app a stand-in for a request. It inherits from ClientRequest, but never runs its constructor
// and never meets an agent. Once it is found, its progress shows through the same prototypes as a real request's.
import type { ClientRequest } from 'node:http';
import type { LiveAttempt } from '../../src/agent/calls/attempt';
import type { Target } from '../../src/agent/describe/destination';
import type { RawHeaders } from '../../src/agent/describe/headers/index';
import { callSites } from '../../src/agent/describe/stack/sites';
import { parseUrl } from '../../src/sanitize/limits';
import { openAttempt, StageSlot } from '../clients/node-http/progress';
import type { AgentOptions } from '../clients/node-http/target';
import { toOrigin } from '../clients/shared/connections';
import { guarded, type Patches } from '../patching/patches';
import type { Method } from '../patching/stack-frames';
import { whenAssigned } from './assignments';
import { watchForMocks } from './inspections';
import { findAmongOldest } from './oldest';
import { inspectRealms, ownValue, sourceOf } from './realms';
import { expectMock } from './sockets';

/** The app's options, to which nock 13 adds `proto`. */
interface NockOptions extends AgentOptions {
  readonly proto?: string;
  readonly protocol?: string | null;
  readonly hostname?: string | null;
  readonly host?: string | null;
  readonly method?: string;
  readonly path?: string | null;
}

interface StandIn extends ClientRequest {
  /** Absent from the stand-in for a request that `disableNetConnect` refuses. */
  readonly options?: NockOptions;
  /** Set by follow-redirects. */
  readonly _redirectable?: { readonly _options?: NockOptions };
}

type Offer = (request: ClientRequest, options: AgentOptions, target: Target) => void;

const REFUSAL = /^Nock: Disallowed net connect for "([^/"]+):(\d+)(.*)"$/s;

/** Stand-ins with an open attempt. With `allowUnmocked`, nock may yet make a real request for one of them. */
const undecided = new Set<StandIn>();
let sweepAt = 0;
/** Absent until the first stand-in. */
let standIns: WeakSet<ClientRequest> | undefined;
let offer: Offer | undefined;

/** A wrapper stays on nock's functions until nock is restored, so it serves the next installation too. */
const wrapperState = {
  get active(): boolean {
    return offer !== undefined;
  },
};

export function watchNock13(patches: Patches, requestPrototype: object, onRequest: Offer): void {
  offer = onRequest;
  patches.add(() => {
    offer = undefined;
    undecided.clear();
  });

  // nock copies its router's fields onto the stand-in, and this one comes after `options`.
  whenAssigned(patches, requestPrototype, 'playbackStarted', (request: StandIn) => {
    inspectRealms();
    if (request.options && !isMadeByNock14()) offerStandIn(request, request.options);
  });

  const http = process.getBuiltinModule('node:http');
  let known: unknown;
  watchForMocks(patches, () => {
    if (http.request === known) return;
    if (isNocks(http.request)) wrapRequestFunctions(patches);
    known = http.request;
  });
}

/** nock 14 makes a stand-in of its own for each request that it has caught by other means. */
function isMadeByNock14(): boolean {
  return callSites().some((site) => site.getFunctionName()?.endsWith('convertFetchRequestToClientRequest'));
}

function isNocks(fn: unknown): boolean {
  return sourceOf(fn).includes('newRequest(proto,');
}

/** The stand-in for a refused request holds nothing of the request, so only the arguments tell what it was. */
function wrapRequestFunctions(patches: Patches): void {
  for (const proto of ['http', 'https'] as const) {
    const module = patches.transient(process.getBuiltinModule(`node:${proto}`));
    const wrap = (self: unknown, args: IArguments, original: Method): unknown => {
      const request: StandIn = Reflect.apply(original, self, args);
      if (request.constructor.name === 'ErroringClientRequest')
        guarded(() => offerStandIn(request, { ...toOptions(args[0]), ...toOptions(args[1]), proto }));
      return request;
    };
    for (const name of ['request', 'get'])
      if (isNocks(ownValue(module, name))) patches.aroundLeaf(module, name, wrap, wrapperState);
  }
}

/** An argument of `http.request`: a URL, its text, options or the callback. */
function toOptions(argument: unknown): NockOptions {
  const href =
    typeof argument === 'string' ? argument : (argument as Partial<URL> | undefined)?.searchParams && `${argument}`;
  const url = href && parseUrl(href);
  if (url) return { hostname: url.hostname, port: url.port, path: url.pathname + url.search };
  return typeof argument === 'object' ? { ...argument } : {};
}

/** For a refusal that came before nock's functions were wrapped. Its message has the host and the path. */
export function noteRefusal(request: StandIn, error: unknown): void {
  const { message, stack = '' } = Object(error) as Partial<Error>;
  const [, hostname, port, path] = REFUSAL.exec(String(message)) ?? [];
  if (hostname === undefined) return;
  inspectRealms();
  const method = /^\s+at (?:Object\.)?module\.get /m.test(stack) ? 'GET' : '_OTHER';
  const proto = port === '443' ? 'https' : 'http';
  offerStandIn(request, request._redirectable?._options ?? ({ method, proto, hostname, port, path } as NockOptions));
}

function offerStandIn(request: StandIn, options: NockOptions): void {
  if (StageSlot.get(request) !== undefined) return;
  standIns ??= new WeakSet();
  standIns.add(request);
  const protocol = options.proto ? `${options.proto}:` : options.protocol || 'http:';
  const host = options.hostname || options.host?.replace(/:\d+$/, '') || 'localhost';
  offer?.(request, options, {
    method: (options.method ?? 'GET').toUpperCase(),
    origin: toOrigin(protocol, host, options.port || undefined),
    path: options.path || '/',
    socketPath: options.socketPath || undefined,
  });
}

/** For each request that has become an attempt. */
export function followStandIn(request: StandIn, attempt: LiveAttempt): void {
  if (!standIns?.has(request)) return;
  // A stand-in never fixes its headers, which is when those of a real request are read.
  attempt.noteHeaders((request.options?.headers ?? {}) as RawHeaders);
  expectMock(attempt, () => true);
  // Sweeping only when the set has doubled keeps a burst of requests linear.
  if (undecided.size >= sweepAt) {
    for (const other of undecided) if (!openAttempt(other)) undecided.delete(other);
    sweepAt = 2 * undecided.size;
  }
  if (request.options) undecided.add(request);
}

/** If nock makes this real request in order to let a stand-in through, the stand-in's attempt. */
export function takeLetThrough({ headers }: AgentOptions): LiveAttempt | undefined {
  if (undecided.size === 0 || !headers) return undefined;
  const request = findAmongOldest(undecided, ({ options }) => options?.headers === headers);
  const attempt = request && openAttempt(request);
  if (!attempt) return undefined;
  undecided.delete(request);
  // nock repeats the real request's events on the stand-in.
  StageSlot.set(request, 'offered');
  expectMock(attempt, undefined);
  return attempt;
}
