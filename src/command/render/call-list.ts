// The output of `calls`: a line for each call.
import { formatDuration } from '../../shared/duration';
import type { Span } from '../read/logs';
import { type Call, endingOf, failedAttemptsOf } from '../resolve/call';
import { describeCounts, placeOf } from '../wording';
import { renderTable, type Screen } from './screen';
import { type ColumnDefinition, toText } from './tables';
import { Clock } from './time';

/** `503`, `ECONNRESET`, or `200 after 503 x2`. */
export function describeEnding(call: Call): string {
  return [call.error ?? endingOf(call), describeCounts(call.earlierFailures ?? {})].filter(Boolean).join(' after ');
}

export function describeRequest({ method, event, operation, client }: Call): string {
  return [method, event.uri?.replace(/^https?:\/\//, '') ?? client, operation].filter(Boolean).join(' ');
}

export function renderCalls(calls: readonly Call[], span: Span, screen: Screen): string {
  const clock = new Clock(span);
  const text = (head: string, cell: (call: Call) => string | undefined, isWhole = false): ColumnDefinition<Call> => ({
    ...{ head, isText: true, isWhole },
    cell: (call) => cell(call) ?? '',
    isNeeded: (call) => cell(call) !== undefined,
  });
  const columns = [
    text(`Start, ${clock.zone()}`, ({ event }) => clock.time(event.startTime, 'ms'), true),
    text('Status', describeEnding),
    { head: 'Time', cell: ({ event }: Call) => formatDuration(event.duration) },
    text('Request', describeRequest),
    text('For', ({ parent }) => parent),
    text('Caller', ({ stack }) => stack && placeOf(stack.line, screen.root)),
    text('Id', ({ event }) => event.id, true),
  ];
  return renderTable(
    toText({ noun: 'call', columns }, calls, calls.length, (call) => failedAttemptsOf(call) > 0),
    screen,
  );
}
