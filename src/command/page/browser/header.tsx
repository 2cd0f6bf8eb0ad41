import type { ComponentChildren, VNode } from 'preact';
import { formatDuration } from '../../../shared/duration';
import { countsOf } from '../../aggregate/rows';
import type { CallSum } from '../../aggregate/sums';
import { countOf } from '../../wording';
import type { PageData } from '../data';
import type { Live } from './live';
import { AddTerms, count, FAILED_ATTEMPTS, FAILED_CALLS, showSection } from './parts';
import type { Selected } from './selected';
import { useShared } from './view';

const STATES = {
  live: 'Live',
  paused: 'Paused',
  offline: 'No connection to the command. Trying again',
  ended: 'The command has ended',
};

interface Props {
  readonly data: PageData;
  readonly selected: Selected;
  readonly sum: CallSum;
  readonly live: Live | undefined;
  readonly inFlight: number;
  /** What stands in place of the page's name. */
  readonly title: VNode | undefined;
}

export function Header({ data, selected, sum, live, inFlight, title }: Props): VNode {
  const { clock } = useShared();
  const { calls, failures, failedAttempts } = countsOf(sum);
  const shown = (number: number): string => count(number, selected.areCallsEstimated);
  const figure = (label: string, value: ComponentChildren, tone = ''): VNode => (
    <div class={tone}>
      <dt>{label}</dt>
      <dd>{value}</dd>
    </div>
  );
  const filtering = (number: number, noun: string, term: string): VNode => (
    <AddTerms terms={[term]} name={countOf(number, noun)} class="whole count-link" showsCalls>
      {shown(number)}
    </AddTerms>
  );
  const link = (section: string, number: number, noun: string): VNode => (
    <button
      type="button"
      class="whole count-link"
      aria-label={countOf(number, noun)}
      onClick={() => showSection(section)}
    >
      {count(number)}
    </button>
  );
  const [incidents, findings] = [data.incidents.length + data.failingThroughout.length, data.findings.length];
  const span =
    data.callCells.length > 0
      ? clock.stretch(data.startTime, data.startTime + data.duration, true)
      : 'No calls were made.';
  return (
    <header>
      <div>
        {title ?? <h1>Outgoing HTTP calls</h1>}
        {live ? <Controls live={live} /> : <p class="muted">{span}</p>}
      </div>
      <dl>
        {live && figure('In flight', inFlight > 0 ? filtering(inFlight, 'pending call', 'status:pending') : '0')}
        {figure(selected.isOfExamples ? 'Examples' : 'Calls', shown(calls))}
        {figure('Requests', shown(Math.round(sum.requests)))}
        {failures > 0
          ? figure('Failed', filtering(failures, 'failed call', FAILED_CALLS), 'bad')
          : figure('Failed', '0')}
        {failedAttempts > failures &&
          figure('Failed attempts', filtering(failedAttempts, 'failed attempt', FAILED_ATTEMPTS), 'bad')}
        {calls > 0 && figure('p95', formatDuration(sum.durations.at(0.95)))}
        {incidents > 0 && figure('Incidents', link('incidents', incidents, 'incident'), 'bad')}
        {findings > 0 ? figure('Findings', link('findings', findings, 'finding'), 'warn') : figure('Findings', '0')}
      </dl>
    </header>
  );
}

function Controls({ live: { state, isPaused, togglePause, clear } }: { live: Live }): VNode {
  return (
    <p class="controls">
      <span class={`state ${state}`}>{STATES[state]}</span>
      {state !== 'ended' && (
        <>
          <button type="button" class="control" onClick={togglePause}>
            {isPaused ? 'Resume' : 'Pause'}
          </button>
          <button type="button" class="control" onClick={clear}>
            Clear
          </button>
        </>
      )}
    </p>
  );
}
