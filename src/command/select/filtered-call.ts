import type { Call } from '../resolve/call';
import type { Filtered } from './filter';

/** A call with all that a filter can look at. */
export function toFiltered(call: Call, needsText = true): Filtered {
  const { event, stack } = call;
  const frames = stack && (stack.frames.length > 0 ? stack.frames : [stack.caller]);
  return {
    ...call,
    duration: event.duration,
    frames: frames?.map(({ file, line }) => `${file}:${line}`) ?? [],
    packages: stack?.caller.packages,
    text: needsText ? searchTextOf(call) : '',
  };
}

/** What plain words search. */
function searchTextOf(call: Call): string {
  const { event, stack } = call;
  const words = [
    ...[call.method, event.uri, call.route, call.operation, call.service, call.client, call.status, call.outcome],
    ...[
      call.hasFailed && 'failed',
      call.mocked && 'mocked',
      event.error?.name,
      event.error?.code,
      event.error?.message,
    ],
    ...[event.id, call.parent, event.parent?.id, event.parent?.requestId, event.parent?.traceId],
    ...event.attempts.flatMap(({ status, error, requestId }) => [
      status,
      error?.name,
      error?.code,
      error?.message,
      requestId,
    ]),
    ...[stack?.caller.package, call.package, ...(stack?.frames ?? []).map(({ file, line }) => `${file}:${line}`)],
    stack && !stack.frames.length && `${stack.caller.file}:${stack.caller.line}`,
  ];
  return [...new Set(words)].filter(Boolean).join(' ').toLowerCase();
}
