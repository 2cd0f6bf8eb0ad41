// What the sampler reads from a call.
import type { RequestEvent } from '../../../../contract/event';
import { failureOf } from '../../../../contract/failed-attempts';
import { isFailure, stoppedReading, wasUnread } from '../../../../contract/outcomes';
import type { WholeCall } from '../../../../contract/whole-calls';

/** A call with its retries. */
export interface SampledCall extends WholeCall<RequestEvent> {
  /** The same for calls that one line of totals can count, if their parents have the same name. */
  readonly kind: string;
}

export function withKind({ event, earlierFailures, parts }: WholeCall<RequestEvent>): SampledCall {
  return { event, earlierFailures, parts, kind: kindOf(event) };
}

function kindOf(event: RequestEvent): string {
  const { client, service, method, route, operation, outcome, status, error, caller, mocked, url } = event;
  const request = `${client}\0${service}\0${originOf(url)}\0${method}\0${route}\0${operation}`;
  const kind = `${request}\0${outcome}\0${status}`;
  if (outcome === 'completed' && !error && !caller && !mocked) return kind;
  return `${kind}\0${error?.name}\0${error?.code}\0${caller?.package}\0${mocked}\0${isLeftUnread(event)}`;
}

export function isLeftUnread({ outcome, attempts }: RequestEvent): boolean {
  const last = attempts.at(-1);
  return outcome === 'aborted' && last !== undefined && wasUnread(last);
}

/** Nothing for a text that is no URL, which could be anything. */
export function originOf(url: string | undefined): string | undefined {
  const hostAt = url?.indexOf('://') ?? -1;
  if (url === undefined || hostAt === -1) return undefined;
  const pathAt = url.indexOf('/', hostAt + 3);
  return pathAt === -1 ? url : url.slice(0, pathAt);
}

/** A cancel counts too, because some SDKs time out by cancelling. */
export function wentWrong(event: RequestEvent): boolean {
  return isFailure(event) || (event.outcome === 'aborted' && !stoppedReading(event));
}

/** Adds who failed and how, for each way in which the call or one of its attempts did. */
export function addFailures(failures: string[], { event, earlierFailures }: SampledCall): void {
  const service = event.service ?? event.client;
  if (wentWrong(event)) failures.push(`${service} ${failureOf(event)}`);
  for (const failure in earlierFailures) failures.push(`${service} ${failure}`);
}
