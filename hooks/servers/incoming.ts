import { LiveParent } from '../../src/calls/parent';
import type { Draft, Parent } from '../../src/contract/event';
import { findHeader, type RawHeaders } from '../../src/describe/headers';
import { describeIncoming, type Pattern, traceIdOf } from '../../src/describe/incoming';
import { currentSettings } from '../../src/describe/settings';
import { guarded } from '../shared/patches';
import { patternOf, type RoutedRequest } from './patterns';

/** A request that a server has received. */
export class Incoming extends LiveParent {
  /** What the framework knows it by. It is let go at the end. */
  request: RoutedRequest | undefined;
  /** From a framework that announces its route. */
  announced: (() => Pattern | undefined) | undefined;
  readonly #requestId: string | undefined;
  readonly #traceParent: string | undefined;
  #pattern: Pattern | undefined;
  #fields: Parent | undefined;

  constructor(
    private readonly method: string,
    private readonly target: string,
    headers: RawHeaders,
  ) {
    super();
    this.#requestId = findHeader(headers, 'x-request-id');
    this.#traceParent = findHeader(headers, 'traceparent');
  }

  finish(status: number | undefined): void {
    if (this.hasEnded) return;
    this.#findPattern();
    this.request = this.announced = undefined;
    this.end(status);
  }

  protected describe(id: string): Parent {
    this.#findPattern();
    if (this.#fields) return this.#fields;
    const { sanitizer } = currentSettings();
    const fields: Draft<Parent> = { id, name: describeIncoming(this.method, this.target, this.#pattern, sanitizer) };
    const requestId = sanitizer.identifier('x-request-id', this.#requestId);
    if (requestId !== undefined) fields.requestId = requestId;
    const traceId = traceIdOf(this.#traceParent);
    if (traceId !== undefined) fields.traceId = traceId;
    this.#fields = Object.freeze(fields);
    return this.#fields;
  }

  /** A call from a middleware comes before the route is known, so the name can improve until the end. */
  #findPattern(): void {
    const pattern = guarded(() => this.announced?.() ?? (this.request && patternOf(this.request, this.target)));
    if (!pattern || (pattern.route === this.#pattern?.route && pattern.mount === this.#pattern.mount)) return;
    this.#pattern = pattern;
    this.#fields = undefined;
  }
}
