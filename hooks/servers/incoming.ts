import { LiveParent } from '../../src/agent/calls/parent';
import { findHeader, type RawHeaders } from '../../src/agent/describe/headers/index';
import {
  cleanRoute,
  describeIncoming,
  describeRoute,
  type Pattern,
  pathOf,
  traceIdOf,
} from '../../src/agent/describe/incoming/index';
import { currentSettings } from '../../src/agent/describe/settings';
import type { Draft, Parent, RequestError } from '../../src/contract/event';
import { guarded } from '../patching/patches';
import { ExpressPosition } from './express';
import { nextPattern, type RoutedRequest, restifyPattern } from './patterns';

const appNumbers = new WeakMap<object, number>();
let apps = 0;

/**
 * Tells an app from a vendor's stand-in in the same process, which may have the same routes. It goes by the listener,
 * since supertest starts a server for each request. A number keeps no closed app in memory.
 */
function appNumberOf(server: { readonly _events?: { readonly request?: object } } | undefined): number {
  const listener = server?._events?.request;
  if (!listener) return 0;
  let number = appNumbers.get(listener);
  if (number === undefined) {
    number = ++apps;
    appNumbers.set(listener, number);
  }
  return number;
}

/** A request that a server has received. */
export class Incoming extends LiveParent {
  /** The object on which Express and Next.js leave the route. It is let go at the end. */
  request: RoutedRequest | undefined;
  /** Asks Fastify or Koa for the route. It is let go at the end. */
  announced: (() => Pattern | undefined) | undefined;
  /** For a made-up request: whether its response has been made yet. */
  hasResponse: boolean | undefined;
  readonly #app: number;
  readonly #requestId: string | undefined;
  readonly #traceParent: string | undefined;
  #pattern: Pattern | undefined;
  #express: ExpressPosition | undefined;
  #fields: Parent | undefined;
  /** The pattern that `#fields` was made from. */
  #named: Pattern | undefined;

  constructor(
    private readonly method: string,
    private readonly target: string,
    headers: RawHeaders,
    server: object | undefined,
  ) {
    super();
    this.#app = appNumberOf(server);
    this.#requestId = findHeader(headers, 'x-request-id');
    this.#traceParent = findHeader(headers, 'traceparent');
  }

  finish(status: number | undefined, outcome: 'completed' | 'aborted', error?: RequestError): void {
    if (this.hasEnded) return;
    this.#askFramework();
    this.request = this.announced = undefined;
    this.end(status);
    this.endWatch(outcome, error);
  }

  /** With no pattern, paths that start alike may be one endpoint. */
  get work(): string {
    if (this.givenName !== undefined) return this.givenName;
    return `${this.#app} ${this.method} ${this.#currentPattern()?.route ?? pathOf(this.target).split('/', 2)[1]}`;
  }

  protected describe(id: string): Parent {
    const { givenName } = this;
    const pattern = givenName === undefined ? this.#currentPattern() : undefined;
    const isSame =
      givenName === undefined
        ? pattern?.route === this.#named?.route && pattern?.rawPrefix === this.#named?.rawPrefix
        : givenName === this.#fields?.name;
    if (this.#fields && isSame) return this.#fields;
    const { sanitizer } = currentSettings();
    const fields: Draft<Parent> = {
      id,
      name: givenName ?? describeIncoming(this.method, this.target, pattern, sanitizer),
    };
    if (givenName === undefined && (!pattern || pattern.rawPrefix)) fields.guessed = true;
    const requestId = sanitizer.identifier('x-request-id', this.#requestId);
    if (requestId !== undefined) fields.requestId = requestId;
    const traceId = this.watch?.traceId ?? traceIdOf(this.#traceParent);
    if (traceId !== undefined) fields.traceId = traceId;
    this.#named = pattern;
    this.#fields = Object.freeze(fields);
    return this.#fields;
  }

  protected route(): string | undefined {
    return guarded(() => describeRoute(this.#currentPattern(), currentSettings().sanitizer));
  }

  protected override pattern(): string | undefined {
    const route = this.#currentPattern()?.route;
    return route && cleanRoute(route, currentSettings().sanitizer);
  }

  /** A call from a middleware comes before the route is known, so the answer can change until the end. */
  #currentPattern(): Pattern | undefined {
    if (this.givenRoute !== undefined) return { route: this.givenRoute };
    if (!this.hasEnded) this.#askFramework();
    return this.#pattern ?? (this.#express && guarded(() => this.#express?.pattern));
  }

  #askFramework(): void {
    guarded(() => {
      const { request } = this;
      this.#pattern = this.announced?.() ?? (request && (nextPattern(request) ?? restifyPattern(request)));
      if (!request?.route && !request?.baseUrl) this.#express = undefined;
      else if (!this.#express?.isOf(request)) this.#express = new ExpressPosition(request, this.target);
    });
  }
}
