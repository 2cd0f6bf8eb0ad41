import type { VNode } from 'preact';
import { formatDuration } from '../../../shared/duration';
import { countOf, routeLabelOf } from '../../wording';
import type { PageCall, PageParent } from '../data';
import { Axis, busyTimesOf } from './axis';
import type { Row } from './filter';
import { AttemptBar, Badge, Cuts, endingOf, PHASES, Swatch } from './parts';

const joined = (...facts: (string | false | undefined)[]): string => facts.filter(Boolean).join(' · ');

/** The chosen row: a call attempt by attempt, or a parent with what it called. */
export function Details({ row }: { row: Row | undefined }): VNode {
  return (
    <div class="details">
      {row?.call ? (
        <OfCall call={row.call} run={row.group?.parent} />
      ) : (
        row && <OfParent run={row.group.parent} calls={row.group.calls} />
      )}
    </div>
  );
}

function OfParent({ run, calls }: { run: PageParent; calls: readonly PageCall[] }): VNode {
  const counts = new Map<string, number>();
  for (const call of calls) counts.set(routeLabelOf(call), (counts.get(routeLabelOf(call)) ?? 0) + 1);
  const { status, duration, waited, requestId, traceId } = run;
  const times =
    duration !== undefined && `${formatDuration(duration)}, of which ${formatDuration(waited ?? 0)} waiting`;
  return (
    <>
      <h3>
        {status !== undefined && <Badge ending={String(status)} />}
        <code>{run.name}</code>
      </h3>
      <p class="muted">
        {joined(
          countOf(calls.length, 'call'),
          times,
          requestId && `request id ${requestId}`,
          traceId && `trace ${traceId}`,
        )}
      </p>
      {[...counts].slice(0, 20).map(([request, times]) => (
        <code key={request} class="called">
          {times > 1 ? `${request} ×${times}` : request}
        </code>
      ))}
    </>
  );
}

function OfCall({ call, run }: { call: PageCall; run: PageParent | undefined }): VNode {
  const { client, count, duration, place, error, phase, mocked } = call;
  const axis = new Axis(busyTimesOf(call));
  return (
    <>
      <h3>
        <Badge ending={endingOf(call)} />
        <code>{`${call.method} ${call.uri} ${call.operation ?? ''}`.trim() || client}</code>
      </h3>
      <p class="muted">
        {joined(
          client,
          mocked && 'answered by a mock',
          countOf(count, 'request'),
          formatDuration(duration),
          phase && `in flight: ${phase}`,
          run && `for ${run.name}`,
          place,
          error,
        )}
      </p>
      <ol>
        {call.attempts.map((attempt) => (
          <li key={attempt.start}>
            <Badge ending={endingOf(attempt)} />
            <div>
              {attempt.request && <code>{attempt.request}</code>}
              <div class="muted">{attempt.facts}</div>
            </div>
            <span class="number">{formatDuration(attempt.duration)}</span>
            <span class="track">
              <Cuts axis={axis} />
              <AttemptBar attempt={attempt} axis={axis} />
            </span>
            <div class="legend">
              {PHASES.map(
                (phase) =>
                  attempt.timings[phase] !== undefined && (
                    <Swatch
                      key={phase}
                      phase={phase}
                    >{`${phase} ${formatDuration(attempt.timings[phase] ?? 0)}`}</Swatch>
                  ),
              )}
            </div>
          </li>
        ))}
      </ol>
    </>
  );
}
