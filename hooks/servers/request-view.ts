// An incoming request as a tracing subscriber sees it. Nothing is read or sanitized until the subscriber asks.
import type { Socket } from 'node:net';
import { describeArrival } from '../../src/agent/describe/incoming/arrival';
import { pathOf } from '../../src/agent/describe/incoming/index';
import { currentSettings } from '../../src/agent/describe/settings';
import type { Arrival, IncomingRequest } from '../../src/contract/parent-watcher';
import { connectionOf } from '../clients/shared/connections';
import { methodBeneath } from '../patching/patches';
import type { Method } from '../patching/stack-frames';

/** What is known of a request as it arrives. */
export interface Received {
  readonly method: string;
  readonly target: string;
  /** HTTP/1's list of names and values, or HTTP/2's object. */
  readonly headers: readonly string[] | Readonly<NodeJS.Dict<string | string[]>>;
  readonly httpVersion: string | undefined;
  /** Missing for a request from `inject`. */
  readonly socket: (Socket & { readonly encrypted?: boolean }) | undefined;
  /** The server, where its `request` event is what announced the request. */
  readonly server: object | undefined;
  /** For a request that an adapter such as serverless-http has made from a function's event. */
  readonly isMadeUp?: boolean;
}

export class RequestView implements IncomingRequest {
  constructor(
    private readonly received: Received,
    readonly startTime: number,
  ) {}

  get rawPath(): string {
    return pathOf(this.received.target);
  }

  get isInjected(): boolean {
    return this.received.socket === undefined;
  }

  get isMadeUp(): boolean {
    return this.received.isMadeUp === true;
  }

  isTracedElsewhere(): boolean {
    let emit = (this.received.server as { emit?: Method } | undefined)?.emit;
    for (let depth = 0; emit && depth < MAX_PATCHES; depth++, emit = methodBeneath(emit)) {
      if (isOfficialPatch(emit)) return true;
    }
    return false;
  }

  /** Repeated headers are joined, as Node joins them, because `tracestate` and `baggage` may come in several lines. */
  rawHeader(name: string): string | undefined {
    const { headers } = this.received;
    const wanted = name.toLowerCase();
    if (!isList(headers)) return Object.hasOwn(headers, wanted) ? headers[wanted]?.toString() : undefined;
    let value: string | undefined;
    for (let index = 0; index + 1 < headers.length; index += 2) {
      const key = headers[index];
      if (key?.length !== wanted.length || key.toLowerCase() !== wanted) continue;
      value = value === undefined ? headers[index + 1] : `${value}, ${headers[index + 1]}`;
    }
    return value;
  }

  rawHeaderNames(): string[] {
    const { headers } = this.received;
    if (!isList(headers)) return Object.keys(headers);
    return [...new Set(headers.filter((_, index) => index % 2 === 0).map((name) => name.toLowerCase()))];
  }

  describe(): Arrival {
    const { method, target, headers, httpVersion, socket } = this.received;
    const [isSecure, peer] = [socket?.encrypted === true || this.isMadeUp, socket && connectionOf(socket)];
    return describeArrival({ method, target, headers, httpVersion, isSecure, peer }, currentSettings());
  }
}

function isList(headers: Received['headers']): headers is readonly string[] {
  return Array.isArray(headers);
}

const MAX_PATCHES = 16;
const verdicts = new WeakMap<Method, boolean>();

/**
 * Whether this is the patch that @opentelemetry/instrumentation-http puts on a server's `emit`. It may lie beneath
 * ours, and has then not made its span yet. It is known by an option that it reads, whose name survives minifying.
 */
function isOfficialPatch(emit: Method): boolean {
  let verdict = verdicts.get(emit);
  if (verdict === undefined) {
    verdict = Function.prototype.toString.call(emit).includes('ignoreIncomingRequestHook');
    verdicts.set(emit, verdict);
  }
  return verdict;
}
