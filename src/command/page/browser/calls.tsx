// The list of calls, and what it says of those that it lacks.
import type { VNode } from 'preact';
import { useMemo, useRef } from 'preact/hooks';
import { PHASES } from '../../aggregate/tallies';
import { countOf } from '../../wording';
import type { HeldCall, Log } from './log';
import { CallsCommand } from './notes';
import { count, Swatch } from './parts';
import { isNamedBy, rowIdOf, toRows } from './rows';
import type { Selected, Stretch } from './selected';
import { NEW_LIST, useShared, type View } from './view';
import { Waterfall } from './waterfall';

const MOST_NEAREST = 20;

interface Props {
  readonly log: Log;
  readonly selected: Selected;
  /** The examples that match the filter, at any time. */
  readonly matching: readonly HeldCall[];
  readonly stretch: Stretch | undefined;
  /** How many calls the header counts. */
  readonly counted: number;
  /** On the live page, those that match. */
  readonly inFlight: readonly HeldCall[] | undefined;
}

export function Calls({ log, selected, matching, stretch, counted, inFlight }: Props): VNode {
  const { view, go } = useShared();
  const focus = useMemo(() => focusOf(log, view.finding, view.run), [log, view.finding, view.run]);
  const nearest = useMemo(
    () => (stretch && counted > 0 && selected.held.length === 0 ? nearestTo(stretch, matching) : undefined),
    [stretch, counted, selected, matching],
  );
  const ended = focus?.calls ?? nearest ?? selected.held;
  const listKey = JSON.stringify([view.where, view.since, view.until, view.finding, view.run, view.part, view.side]);
  const calls = useWithSelected(ended, view, listKey);
  const rows = useMemo(
    () => toRows([...calls, ...(focus ? [] : (inFlight ?? []))], inFlight !== undefined),
    [calls, focus, inFlight],
  );
  const isPartial = !focus && counted > selected.held.length;

  function whyEmpty(): string {
    if (isPartial || selected.isOfExamples) return 'None of the examples on this page matches.';
    if (log.calls.length > 0 || view.where) return 'No call matches.';
    return inFlight ? 'Waiting for the first call.' : 'No calls were made.';
  }

  return (
    <section id="calls">
      <div class="title">
        <h2>
          Calls
          <small role="status">
            {isPartial
              ? `${count(selected.held.length)} of ${countOf(counted, 'call')}`
              : countOf(ended.length, 'call')}
          </small>
        </h2>
        {focus && (
          <button type="button" class="control chip" title="Back to the filter" onClick={() => go(NEW_LIST)}>
            {`${focus.label}  ✕`}
          </button>
        )}
        <div class="legend">
          {PHASES.map((phase) => (
            <Swatch key={phase} colour={phase}>
              {phase}
            </Swatch>
          ))}
        </div>
      </div>
      {isPartial && nearest?.[0] && (
        <p class="card note caution">
          The page holds no example from this stretch. These matching calls are the nearest in time.
        </p>
      )}
      <Waterfall rows={rows} listKey={listKey} empty={whyEmpty()} />
      {!focus && (isPartial || selected.isOfExamples) && (
        <p class="muted remark sample">
          {`The list is a sample. For all the calls${log.data.sample === undefined ? '' : ' that the sampled log has'}: `}
          <CallsCommand source={log.data.source} stretch={stretch} />
        </p>
      )}
    </section>
  );
}

/** The calls of a finding, or of one run, whatever the filter is. */
function focusOf(log: Log, findingKey?: string, runId?: string): { label: string; calls: HeldCall[] } | undefined {
  const finding = log.data.findings.find(({ key }) => key === findingKey);
  const ids = new Set(finding?.calls);
  if (finding) return { label: finding.title, calls: [...log.held, ...log.ofFindings].filter(({ id }) => ids.has(id)) };
  const calls = runId === undefined ? [] : log.held.filter(({ run }) => run?.id === runId);
  return calls[0]?.run && { label: `One run of ${calls[0].run.name}`, calls };
}

function nearestTo({ from, to }: Stretch, calls: readonly HeldCall[]): HeldCall[] {
  const distanceOf = ({ startTime }: HeldCall): number => Math.max(from - startTime, startTime - to);
  return calls.toSorted((a, b) => distanceOf(a) - distanceOf(b)).slice(0, MOST_NEAREST);
}

/** A live page drops old examples for new ones, but must not drop those that the user is reading. */
function useWithSelected(calls: readonly HeldCall[], { selected }: View, listKey: string): readonly HeldCall[] {
  const kept = useRef({ key: '', calls: [] as readonly HeldCall[] });
  return useMemo(() => {
    const isSelected = (call: HeldCall): boolean =>
      isNamedBy(call, selected) || (!!call.run && rowIdOf(call.run) === selected);
    const [found, key] = [calls.find(isSelected), listKey];
    if (found) kept.current = { key, calls: found.run ? calls.filter(({ run }) => run === found.run) : [found] };
    if (found || kept.current.key !== key || !kept.current.calls.some(isSelected)) return calls;
    return [...calls, ...kept.current.calls.filter(({ id }) => !calls.some((call) => call.id === id))];
  }, [calls, selected, listKey]);
}
