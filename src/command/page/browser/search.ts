// The filter's text. A call must match every term: `orders`, `status:422`, `status:5xx`, or any of these after a `-`.
import type { PageCall, PageParent } from '../data';

type Test = (call: PageCall, text: string) => boolean;

export function searchFor(query: string): (call: PageCall, parent: PageParent | undefined) => boolean {
  const tests = query.toLowerCase().split(/\s+/).flatMap(toTests);
  return (call, parent) => {
    const text = tests.length > 0 ? textOf(call, parent) : '';
    return tests.every((test) => test(call, text));
  };
}

/** None for a term that is still being typed, such as `-` or `status:`. */
function toTests(term: string): Test[] {
  const [, minus, field, value = ''] = /^(-?)(status:)?(.*)$/s.exec(term) ?? [];
  if (value === '') return [];
  const test: Test = field ? (call) => hasStatus(call, value) : (_, text) => text.includes(value);
  return [minus ? (call, text) => !test(call, text) : test];
}

/** The call's own status or outcome, or that of an attempt that failed before it. */
function hasStatus({ status, outcome, earlierFailures }: PageCall, wanted: string): boolean {
  const start = wanted.replace(/(?<=\d)x+$/, '');
  return [status ?? '', outcome, ...Object.keys(earlierFailures ?? {})].some((each) => String(each).startsWith(start));
}

function textOf(call: PageCall, parent: PageParent | undefined): string {
  const { method, uri, route, operation, service, client, status, error, place, mocked } = call;
  const ofCall = [method, uri, route, operation, service, client, status, error, place, mocked && 'mocked'];
  return [...ofCall, parent?.name, parent?.requestId, parent?.traceId].join(' ').toLowerCase();
}
