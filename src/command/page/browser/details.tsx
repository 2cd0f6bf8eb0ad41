import type { VNode } from 'preact';
import { formatDuration } from '../../../shared/duration';
import { PHASES } from '../../aggregate/tallies';
import { countOf, placeOf, routeLabelOf } from '../../wording';
import type { PageRun } from '../data';
import { describeError } from '../wording';
import { Axis, busyTimesOf } from './axis';
import type { HeldCall } from './log';
import { AttemptBar, Badge, Cuts, count, describeCutResponse, endingOf, Swatch } from './parts';
import type { ListedRun, Row } from './rows';
import { useShared } from './view';

const joined = (...facts: (string | false | undefined)[]): string => facts.filter(Boolean).join(' · ');

/** The chosen row: a call attempt by attempt, or a parent with what it called. */
export function Details({ row }: { row: Row | undefined }): VNode {
  return (
    <div class="details">
      {row?.call ? <OfCall call={row.call} run={row.group?.parent} /> : row && <OfParent group={row.group} />}
      {row?.group && <WholeRun group={row.group} />}
    </div>
  );
}

/** `1 of 3 calls`, where the filter or the page leaves some out. */
export function describeCalls({ parent, calls }: ListedRun): string {
  const ended = calls.filter(({ phase }) => !phase).length;
  const all = Math.max(calls.length, ended > 0 ? parent.calls + calls.length - ended : 0);
  return calls.length < all ? `${count(calls.length)} of ${countOf(all, 'call')}` : countOf(all, 'call');
}

function WholeRun({ group: { parent, calls } }: { group: ListedRun }): VNode | null {
  const { view, go } = useShared();
  if (calls.length >= parent.calls || view.run === parent.id) return null;
  return (
    <button type="button" class="more" onClick={() => go({ finding: undefined, run: parent.id })}>
      Show this parent's other calls
    </button>
  );
}

function When({ time }: { time: number }): VNode {
  const { clock } = useShared();
  return <p class="muted">{`${clock.time(time, 'ms', true)} ${clock.zone(time)}`}</p>;
}

function OfParent({ group }: { group: ListedRun }): VNode {
  const { parent: run, calls } = group;
  const counts = new Map<string, number>();
  for (const { kind } of calls) counts.set(routeLabelOf(kind), (counts.get(routeLabelOf(kind)) ?? 0) + 1);
  const { status, duration, waited, requestId, traceId } = run;
  const times =
    duration !== undefined && `${formatDuration(duration)}, of which ${formatDuration(waited ?? 0)} waiting`;
  return (
    <>
      <h3>
        {status !== undefined && <Badge ending={String(status)} />}
        <code>{run.name}</code>
      </h3>
      <When time={group.start} />
      <p class="muted">
        {joined(describeCalls(group), times, requestId && `request id ${requestId}`, traceId && `trace ${traceId}`)}
      </p>
      {[...counts].slice(0, 20).map(([request, times]) => (
        <code key={request} class="called">
          {times > 1 ? `${request} ×${times}` : request}
        </code>
      ))}
    </>
  );
}

function OfCall({ call, run }: { call: HeldCall; run: PageRun | undefined }): VNode {
  const { kind, duration, phase } = call;
  const { client, mocked, stack } = kind;
  const error = kind.outcome === 'stopped' ? 'The app stopped reading a good response.' : describeError(call.error);
  const axis = new Axis(busyTimesOf(call));
  return (
    <>
      <h3>
        <Badge ending={endingOf(kind)} />
        <code>{`${kind.method} ${call.uri} ${kind.operation ?? ''}`.trim() || client}</code>
      </h3>
      <When time={call.startTime} />
      <p class="muted">
        {joined(
          client,
          mocked && 'answered by a mock',
          countOf(call.count, 'request'),
          formatDuration(duration),
          phase && `in flight: ${phase}`,
          run && `for ${run.name}`,
          stack && placeOf(stack.line, ''),
          kind.release && `release ${kind.release}`,
          error,
          `id ${call.id}`,
        )}
      </p>
      <ol>
        {call.attempts.map((attempt) => (
          <li key={attempt.startTime}>
            <Badge ending={endingOf(attempt)} />
            <div>
              {attempt.request && <code>{attempt.request}</code>}
              <div class="muted">{joined(describeCutResponse(attempt), attempt.facts)}</div>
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
                      colour={phase}
                    >{`${phase} ${formatDuration(attempt.timings[phase] ?? 0)}`}</Swatch>
                  ),
              )}
              {attempt.firstByte !== undefined && (
                <span>{`first byte after ${formatDuration(attempt.firstByte)}`}</span>
              )}
            </div>
          </li>
        ))}
      </ol>
    </>
  );
}
