import type { InstrumentPayload } from '../src/agent/calls/group';
import type { Instrumented } from '../src/agent/calls/instrument';
import { warnOnce } from '../src/agent/runtime/warn';
import { type LogOptions, openLog } from '../src/agent/subscribers/log';
import { Sampler } from '../src/agent/subscribers/log/sampler';
import type { PendingCall } from '../src/contract/event';
import type { Options } from '../src/contract/options';
import type { Subscriber, SubscriberObject } from '../src/contract/subscriber';
import { agent } from './agent';

export type { InstrumentPayload } from '../src/agent/calls/group';
export type { Logger, LogOptions } from '../src/agent/subscribers/log';
export { type StatsdClient, type StatsdOptions, statsdSubscriber } from '../src/agent/subscribers/statsd';
export type * from '../src/command/json';
export type {
  Attempt,
  AttemptStart,
  Caller,
  Deprecation,
  EndedParent,
  Frame,
  Outcome,
  Parent,
  PendingCall,
  Phase,
  RateLimit,
  RequestError,
  RequestEvent,
  RequestStart,
  Timings,
} from '../src/contract/event';
export type { HookName, HostRule, Options, RedactRule } from '../src/contract/options';
export type { AttemptWatcher, Subscriber, SubscriberObject } from '../src/contract/subscriber';

/**
 * Installs the hooks. A later call replaces the options.
 * @throws {TypeError} for a bad option, and then changes nothing.
 */
export function initialize(options?: Options): void {
  agent().initialize(agent().withParent ? options : forFirstRelease(options));
}

/** Reports calls in flight as `unfinished`, removes the hooks, then flushes and closes every subscriber. */
export function shutdown(): Promise<void> {
  return agent().shutdown();
}

/**
 * Resolves when every output has sent what it holds, or after 5 seconds. It never rejects, and the agent goes on.
 * Await it before a function returns on a platform that then freezes the process.
 */
export async function flush(): Promise<void> {
  const { flush: flushAll } = agent();
  if (flushAll) await flushAll();
  else warnOnce(flush, 'flush() has no effect', 'an older copy of http-instrumentation runs the agent; update it');
}

/** Adds a subscriber, before or after `initialize`. Returns the function that removes it. */
export function subscribe<State>(subscriber: Subscriber<State>): () => void {
  return agent().subscribe(subscriber);
}

/** A subscriber that logs each event. Throws if an option is bad or the file cannot be opened. */
export function logSubscriber(options: LogOptions = {}): SubscriberObject {
  return openLog(options, () => ({ Sampler, silence }));
}

/** Runs `fn`. Calls started in it, also after an `await`, give no event. */
export function silence<Result>(fn: () => Result): Result {
  return agent().silence(fn);
}

export function isSilenced(): boolean {
  return agent().isSilenced();
}

/** Runs `fn`. Calls started in it carry `client: name`; the innermost name wins. */
export function withClient<Result>(name: string, fn: () => Result): Result {
  return agent().withClient(name, fn);
}

/**
 * Runs `fn` as the `parent` of the calls made in it: a job, a message, a test. The innermost wins.
 * @example await withParent('send-invoices', () => sendInvoices());
 */
export function withParent<Result>(name: string, fn: () => Result): Result {
  // The agent of a 0.1.0 copy knows no parents.
  return (agent().withParent ?? ((_, run) => run()))(name, fn);
}

/**
 * Names the current parent and its span. With `route`, the request's method is put in front. Outside a parent, or
 * with a name that is missing or empty, it does nothing.
 * @example nameParent('query Cart');
 * @example nameParent({ route: '/users/:name' });
 */
export function nameParent(name: string | { readonly route: string | null | undefined } | null | undefined): void {
  agent().nameParent?.(name);
}

/** The name from the innermost `withClient`. */
export function currentClient(): string | undefined {
  return agent().currentClient();
}

/**
 * Runs `fn` as one call, with the requests made in it as its attempts.
 * @example const customer = await instrument('stripe', () => stripe.customers.create({ email }));
 */
export function instrument<Result>(client: string, fn: (payload: InstrumentPayload) => Result): Instrumented<Result> {
  return agent().instrument(client, fn);
}

/** The calls in flight, oldest first. With no subscriber, calls are tracked from the first `pending()` on. */
export function pending(): PendingCall[] {
  return agent().pending();
}

/** An older copy of this package was used first, and so its agent serves the process. */
function forFirstRelease(options: Options | undefined): Options | undefined {
  if (typeof options !== 'object' || options === null) return options;
  const { parents, routesOnly, ...rest } = options;
  const cause = 'http-instrumentation 0.1.0 is also loaded, and runs the agent; update that copy';
  const hasValues = [rest.redact].flat().some((rule) => typeof rule === 'object' && rule !== null && 'value' in rule);
  if (routesOnly || hasValues) throw new TypeError(`routesOnly and redact: [{ value }] cannot be honoured: ${cause}`);
  if (parents) warnOnce(forFirstRelease, 'The parents option has no effect', cause);
  return rest;
}
