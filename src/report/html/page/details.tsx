import type { VNode } from 'preact';
import { formatDuration } from '../../../base/duration';
import { countOf, requestOf } from '../../wording';
import type { PageCall, PageParent } from '../data';
import type { Row } from './filter';
import { AttemptBar, Badge, endingOf, PHASES, Swatch } from './parts';

const joined = (...facts: (string | false | undefined)[]): string => facts.filter(Boolean).join(' · ');

/** The chosen row: a call attempt by attempt, or a parent with what it called. */
export function Details({ row }: { row: Row | undefined }): VNode {
  return (
    <div class="details">
      {row?.call ? <OfCall call={row.call} run={row.run} /> : row && <OfParent run={row.run} calls={row.calls} />}
    </div>
  );
}

function OfParent({ run, calls }: { run: PageParent; calls: readonly PageCall[] }): VNode {
  const counts = new Map<string, number>();
  for (const call of calls) counts.set(requestOf(call), (counts.get(requestOf(call)) ?? 0) + 1);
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
      <code>
        {joined(...[...counts].slice(0, 20).map(([request, times]) => (times > 1 ? `${request} ×${times}` : request)))}
      </code>
    </>
  );
}

function OfCall({ call, run }: { call: PageCall; run: PageParent | undefined }): VNode {
  const { client, count, duration, place, error, phase } = call;
  return (
    <>
      <h3>
        <Badge ending={endingOf(call)} />
        <code>{`${call.method} ${call.uri} ${call.operation ?? ''}`.trim() || client}</code>
      </h3>
      <p class="muted">
        {joined(
          client,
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
            </div>
            <span class="number">{formatDuration(attempt.duration)}</span>
            <span class="track">
              <AttemptBar attempt={attempt} scale={{ from: call.start, span: duration || 1 }} />
            </span>
          </li>
        ))}
      </ol>
    </>
  );
}
