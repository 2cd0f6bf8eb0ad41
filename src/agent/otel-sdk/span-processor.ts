// Takes every span of the preload's SDK, whoever made it, and passes it on sanitized.
import type { Context } from '@opentelemetry/api';
import type { ReadableSpan, SpanProcessor } from '@opentelemetry/sdk-trace-base';
import { isolate } from '../runtime/warn';
import { SCOPE_NAME } from '../subscribers/opentelemetry/providers';
import type { SpanData } from './export/batch';
import type { Redaction } from './sanitize/attributes';
import { type OwnStart, pathOf, routeOf, toSpanData } from './sanitize/records';

// The values of the API's `SpanKind` and `TraceFlags`.
const [INTERNAL, SERVER, CLIENT] = [0, 1, 2];
const SAMPLED = 1;
const MOST_WAITING = 32;

/** Our SERVER spans that are open in one trace. */
interface OpenRequests {
  count: number;
  /** Others' spans that show a path and know no route, as a middleware's does. The route may yet call it a secret. */
  waiting: ReadableSpan[];
}

export interface SpanProcessorHost {
  /** Whether the user's `spanAttributes` writes to our CLIENT spans, which nobody else can reach. */
  readonly hasSpanCallback: boolean;
  redaction(): Redaction;
  spanIn(context: Context): object | undefined;
  add(span: SpanData): void;
  flush(): Promise<void>;
}

/**
 * A framework such as Next.js makes a SERVER span inside ours, and a CLIENT span around ours. A backend would count
 * each request twice, so those are exported as INTERNAL. Dropping them would leave their children with no parent.
 */
export class SanitizingProcessor implements SpanProcessor {
  /** Of our spans that the app can reach. */
  readonly #starts = new WeakMap<object, OwnStart>();
  readonly #repeatsOurs = new WeakSet<object>();
  /** By trace, because that is all that Next.js keeps of the context after its middleware. */
  readonly #openRequests = new Map<string, OpenRequests>();

  constructor(private readonly host: SpanProcessorHost) {}

  onStart(span: ReadableSpan, parentContext: Context): void {
    const { kind } = span;
    if (span.instrumentationScope.name !== SCOPE_NAME) {
      if (kind === SERVER && this.#openRequests.has(span.spanContext().traceId)) this.#repeatsOurs.add(span);
      return;
    }
    if (!this.#isOnlyOurs(span)) this.#starts.set(span, { name: span.name, attributes: { ...span.attributes } });
    if (kind === SERVER) this.#openRequest(span.spanContext().traceId);
    const parent = kind === CLIENT ? (this.host.spanIn(parentContext) as Partial<ReadableSpan>) : undefined;
    if (parent?.kind === CLIENT) this.#repeatsOurs.add(parent);
  }

  onEnd(span: ReadableSpan): void {
    const own = span.instrumentationScope.name === SCOPE_NAME;
    const open = own && span.kind !== SERVER ? undefined : this.#openRequests.get(span.spanContext().traceId);
    const route = routeOf(span);
    if (open && own) this.#closeRequest(span, open);
    const mustWait = !own && route === undefined && span.kind !== CLIENT && pathOf(span) !== undefined;
    if (mustWait && open && open.waiting.length < MOST_WAITING) open.waiting.push(span);
    else this.#export(span, route);
  }

  forceFlush(): Promise<void> {
    return this.host.flush();
  }

  /** The SDK's owner flushes once, for all of its parts. */
  async shutdown(): Promise<void> {}

  #export(span: ReadableSpan, route: unknown): void {
    if (!(span.spanContext().traceFlags & SAMPLED)) return;
    isolate(this, 'Exporting a span', () => {
      const own = this.#isOnlyOurs(span) ? span : this.#starts.get(span);
      const data = toSpanData(span, own, route, this.host.redaction());
      const isRepeat = !own && this.#repeatsOurs.has(span) && isOnlyAboutHttp(span);
      this.host.add(isRepeat ? { ...data, kind: INTERNAL } : data);
    });
  }

  #isOnlyOurs({ kind, instrumentationScope }: ReadableSpan): boolean {
    return kind === CLIENT && instrumentationScope.name === SCOPE_NAME && !this.host.hasSpanCallback;
  }

  #openRequest(traceId: string): void {
    const open = this.#openRequests.get(traceId);
    if (open) open.count++;
    else this.#openRequests.set(traceId, { count: 1, waiting: [] });
  }

  #closeRequest(request: ReadableSpan, open: OpenRequests): void {
    if (--open.count === 0) this.#openRequests.delete(request.spanContext().traceId);
    for (const span of open.waiting.splice(0)) {
      const path = this.host.redaction().sanitizer.header('location', pathOf(span) ?? '');
      if (path === this.#starts.get(request)?.attributes['url.path']) this.#export(span, routeOf(request));
      else if (open.count > 0) open.waiting.push(span);
      else this.#export(span, undefined);
    }
  }
}

/** The CLIENT span of a database or of an SDK's operation describes more than the request. */
function isOnlyAboutHttp({ attributes }: ReadableSpan): boolean {
  const hasAny = (...names: string[]): boolean => names.some((name) => name in attributes);
  return (
    hasAny('http.request.method', 'http.method') &&
    !hasAny('db.system', 'db.system.name', 'rpc.system', 'rpc.system.name')
  );
}
