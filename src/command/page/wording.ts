// Words and filters that both the command and the browser write. This file also runs in the browser.
import type { RateLimit, RequestError } from '../../contract/event';
import { OTHER } from '../aggregate/kinds';
import { termFor } from '../select/filter';
import { countOf } from '../wording';

export function describeError(error: RequestError | undefined): string | undefined {
  if (!error?.code || String(error.message).includes(error.code)) return error?.message;
  return `${error.code}: ${error.message}`;
}

/** `12 of 5,000 tokens left` */
export function describeLimit(reading: RateLimit | undefined, noun: string): string | undefined {
  if (typeof reading?.remaining !== 'number') return undefined;
  const { remaining, limit } = reading;
  if (typeof limit !== 'number') return `${countOf(remaining, noun)} left`;
  return `${remaining.toLocaleString('en-US')} of ${countOf(limit, noun)} left`;
}

interface Named {
  readonly service?: string | undefined;
  readonly method?: string | undefined;
  readonly route?: string | undefined;
  readonly operation?: string | undefined;
  readonly parent?: string | undefined;
}

/** The terms that choose a service, a route or a parent. No term can name what was left over as `(other)`. */
export function termsFor({ service, method, route, operation, parent }: Named): string[] {
  return [
    service && service !== OTHER && termFor('service', service),
    route && route !== OTHER && termFor('route', `${method ?? ''} ${route}`.trimStart()),
    operation !== undefined && termFor('operation', operation),
    parent && parent !== OTHER && termFor('parent', parent),
  ].filter((term): term is string => Boolean(term));
}
