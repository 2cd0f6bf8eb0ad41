import type { RequestEvent } from '../../../contract/event';
import { Part, withNeeds } from '../../../contract/needs';
import type { SubscriberObject } from '../../../contract/subscriber';
import { NativePromise } from '../../../shared/builtins';
import { expectKeys, expectType, refuse } from '../../../shared/validate';
import { bareHost } from '../../runtime/host-pattern';
import { labelCap } from '../label-cap';

export type Tags = Record<string, string>;

/** The part of a hot-shots client that the subscriber uses. */
export interface StatsdClient {
  timing(name: string, ms: number, tags: Tags): unknown;
  increment(name: string, by: number, tags: Tags): unknown;
  /** Sends what the client holds, and then calls `done`. */
  flush?(done: () => void): unknown;
}

export interface StatsdOptions {
  /**
   * Also tag by `route` and `operation`.
   * @default false
   */
  routes?: boolean;
  /**
   * How many distinct values a tag may have. Later ones become `other`.
   * @default 200
   */
  labelLimit?: number;
  /**
   * `plain` names the destination's tags `host` and `service`, which Datadog takes to be the sender's own.
   * `peer` names them `peer.hostname` and `peer.service`.
   * @default 'peer' when `DD_SERVICE` or `DD_AGENT_HOST` is set, and otherwise 'plain'
   */
  tagNames?: 'plain' | 'peer';
}

const HOST = /^[^/]*\/\/(\[[^\]]*\]|[^/:]*)/;
const MAX_TAG_LENGTH = 150;

/** A subscriber that sends a timing and a count for each call. The client stays yours to close. */
export function statsdSubscriber(client: StatsdClient, options: StatsdOptions = {}): SubscriberObject {
  if (typeof client?.timing !== 'function' || typeof client.increment !== 'function') {
    refuse('The StatsD client', 'an object with timing and increment methods', client);
  }
  expectKeys('statsdSubscriber options', options, ['routes', 'labelLimit', 'tagNames']);
  expectType('routes', options.routes, 'boolean');
  const isDatadog = Boolean(process.env.DD_SERVICE || process.env.DD_AGENT_HOST);
  const { routes = false, labelLimit, tagNames = isDatadog ? 'peer' : 'plain' } = options;
  if (tagNames !== 'plain' && tagNames !== 'peer') refuse('tagNames', '"plain" or "peer"', tagNames);
  const [hostTag, serviceTag] =
    tagNames === 'peer' ? (['peer.hostname', 'peer.service'] as const) : (['host', 'service'] as const);

  const label = (): ((value: string | undefined) => string) => {
    const cap = labelCap(labelLimit);
    // Every character that means something in a StatsD dialect is replaced.
    return (value) => (value ? cap(value.slice(0, MAX_TAG_LENGTH).replace(/[^\w./-]/g, '_')) : 'none');
  };
  const labels = {
    client: label(),
    method: label(),
    host: label(),
    service: label(),
    route: label(),
    operation: label(),
  };

  const subscriber = {
    onEvent(event: RequestEvent): void {
      const tags: Tags = {
        client: labels.client(event.client),
        method: labels.method(event.method),
        [hostTag]: labels.host(bareHost(HOST.exec(event.url ?? '')?.[1] ?? '')),
        [serviceTag]: labels.service(event.service),
        status: String(event.status ?? 'none'),
        outcome: event.outcome,
      };
      if (routes) tags.route = labels.route(event.route);
      if (routes && event.operation) tags.operation = labels.operation(event.operation);
      client.timing('http.client.request.duration', event.duration, tags);
      client.increment('http.client.request.count', 1, tags);
    },
    flush: () =>
      new NativePromise<unknown>((done) => {
        const result = client.flush?.(() => done(undefined));
        // A client whose `flush` takes no callback would never call it.
        if (!client.flush?.length) done(result);
      }),
  };
  return withNeeds(subscriber, { reads: routes ? Part.route : Part.none });
}
