import type { Socket } from 'node:net';
import type { ParsedUrlQueryInput } from 'node:querystring';
import type { RawHeaders } from '../../../src/agent/describe/headers/index';
import type { Patches } from '../../patching/patches';

// What undici 5 to 8 publish and keep, including the copies inside Node 20 to 26.

export interface Request {
  readonly origin: string | URL;
  readonly method: string;
  readonly path: string;
  /** A block of lines in undici 5. Since undici 6, a flat list of names and values. */
  readonly headers: string | readonly unknown[];
  readonly body: unknown;
  readonly contentLength: number | null;
  readonly upgrade: string | null;
  readonly completed?: boolean;
  readonly aborted?: boolean;
  addHeader(name: string, value: string): unknown;
}

export interface RequestMessage {
  readonly request: Request;
}

export interface SendHeadersMessage extends RequestMessage {
  /** Starts with the request line, except over HTTP/2. */
  readonly headers: string;
  readonly socket: Socket;
}

export interface HeadersMessage extends RequestMessage {
  readonly response: { readonly statusCode: number; readonly headers: RawHeaders };
}

/** Since undici 7.11. */
export interface ChunkMessage extends RequestMessage {
  readonly chunk: Uint8Array;
}

export interface TrailersMessage extends RequestMessage {
  /** A flat list, which is empty for most responses. Over HTTP/2 it may be an object. */
  readonly trailers?: RawHeaders | null;
}

export interface ErrorMessage extends RequestMessage {
  readonly error: unknown;
}

export interface ConnectMessage {
  readonly connectParams: { readonly host: string; readonly protocol: string; readonly port?: string };
  /** On `connected`. */
  readonly socket?: Socket;
  /** On `connectError`. */
  readonly error?: unknown;
}

export interface DispatchOptions {
  readonly origin?: string | URL;
  readonly method?: string;
  readonly path?: string;
  readonly headers?: RawHeaders | null;
  readonly servername?: string | null;
  readonly query?: ParsedUrlQueryInput | null;
}

/** The object that undici tells of a request's progress. A retry or redirect handler wraps another, its `handler`. */
export interface Handler {
  readonly handler?: Handler;
}

/** The object on which to patch a handler's methods: its class's prototype, or for fetch the object literal itself. */
export function methodsOwner(patches: Patches, handler: Handler): object {
  const prototype: object | null = Object.getPrototypeOf(handler);
  const isLiteral = Object.hasOwn(handler, 'onError') || Object.hasOwn(handler, 'onResponseError');
  return isLiteral || !prototype ? patches.transient(handler) : prototype;
}

/** The error that the retry handler raises for a bad status. It is no network failure: the response did come. */
export function isRetryHandlerError(error: unknown): boolean {
  return (error as { code?: unknown } | undefined)?.code === 'UND_ERR_REQ_RETRY';
}

/** What waits in a pool's queue. undici 8 empties `opts` when the request is aborted there. */
export interface QueueItem {
  readonly opts: DispatchOptions | null;
}

export interface Dispatcher {
  readonly destroyed?: boolean;
}

export const GLOBAL_DISPATCHERS = [Symbol.for('undici.globalDispatcher.1'), Symbol.for('undici.globalDispatcher.2')];

export function originText(origin: string | URL | undefined): string {
  return typeof origin === 'string' ? origin : (origin?.origin ?? '');
}

const { stringify } = process.getBuiltinModule('node:querystring');

/** undici adds the `query` option to the path only when it creates the request. */
export function pathOf({ path = '/', query }: DispatchOptions): string {
  const search = query ? stringify(query) : '';
  return search ? `${path}?${search}` : path;
}
