import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { formatDuration } from '../../../shared/duration';
import { countOf, gapNotes, partialNote } from '../../wording';
import type { PageData } from '../data';
import { type Filter, type Focus, onFailed } from './filter';
import { type Live, useLive } from './live';
import { Findings, Parents, Pick, type Picking, Routes } from './overview';
import { count } from './parts';
import { Timeline } from './timeline';

const STATES = { live: 'Live', paused: 'Paused', ended: 'The command has ended' };

export function App({ first }: { first: PageData }): VNode {
  const live = useLive(first);
  const { data } = live;
  const [filter, setFilter] = useState<Filter>({});
  const picking = {
    data,
    focus: filter.focus,
    onFocus: (focus: Focus) => setFilter(focus.key === filter.focus?.key ? {} : { focus }),
  };
  const partial = partialNote(data.kept.length, data.calls);
  const notes = [
    partial && `The timeline holds ${partial}. The tables and findings cover them all.`,
    data.live &&
      data.live.seen > data.calls &&
      `The tables and the timeline cover the latest ${count(data.calls)} of ${count(data.live.seen)} calls.`,
    ...gapNotes(data),
  ].filter(Boolean);
  const timeline = <Timeline data={data} inFlight={live.inFlight} filter={filter} onFilter={setFilter} />;
  // While it runs, the timeline comes first, where no table that grows can push it down.
  return (
    <>
      <Header live={live} focus={picking.focus} onFocus={picking.onFocus} />
      {data.live && timeline}
      {notes.length > 0 && <p class="card note">{notes.join(' ')}</p>}
      <Findings {...picking} />
      <Parents {...picking} />
      <Routes {...picking} />
      {!data.live && timeline}
    </>
  );
}

function Header({ live: { data, inFlight, state, togglePause, clear }, ...picking }: Picking & { live: Live }): VNode {
  const { calls, requests, failures, failedAttempts, duration, startTime, findings } = data;
  const figure = (label: string, value: string | VNode, tone = ''): VNode => (
    <div class={tone}>
      <dt>{label}</dt>
      <dd>{value}</dd>
    </div>
  );
  const failed = (what: 'calls' | 'attempts', number: number): VNode => (
    <Pick own={onFailed(what)} name={countOf(number, what === 'calls' ? 'failed call' : 'failed attempt')} {...picking}>
      {count(number)}
    </Pick>
  );
  const started = new Date(startTime).toLocaleString('en-GB', { dateStyle: 'medium', timeStyle: 'medium' });
  return (
    <header>
      <div>
        <h1>Outgoing HTTP calls</h1>
        {!data.live && <p class="muted">{calls > 0 ? started : 'No calls were made.'}</p>}
        {data.live && (
          <p class="controls">
            <span class={`state ${state}`}>{STATES[state]}</span>
            {state !== 'ended' && (
              <button type="button" onClick={togglePause}>
                {state === 'paused' ? 'Resume' : 'Pause'}
              </button>
            )}
            {state !== 'ended' && (
              <button type="button" onClick={clear}>
                Clear
              </button>
            )}
          </p>
        )}
      </div>
      <dl>
        {data.live && figure('In flight', count(inFlight.kept.length))}
        {figure('Calls', count(calls))}
        {figure('Requests', count(requests))}
        {failures > 0 ? figure('Failed', failed('calls', failures), 'bad') : figure('Failed', '0')}
        {failedAttempts > failures && figure('Failed attempts', failed('attempts', failedAttempts), 'bad')}
        {figure('Findings', count(findings.length), findings.length > 0 ? 'warn' : '')}
        {figure('Span', formatDuration(duration))}
      </dl>
    </header>
  );
}
