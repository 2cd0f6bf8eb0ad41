import type { VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { formatDuration } from '../../../base/duration';
import { countOf } from '../../wording';
import { Details } from './details';
import type { Row } from './filter';
import { AttemptBar, Badge, endingOf, placed, type Scale } from './parts';

/** As `.row` and `.list` in the style sheet. */
const ROW_HEIGHT = 28;
const ROWS_IN_VIEW = 18;
const TICKS = [0, 1, 2, 3];

interface Props {
  readonly rows: readonly Row[];
  /** Another filter starts the list from its top. */
  readonly filter: unknown;
  readonly empty: string;
}

/** A list of any length: only the rows in view exist, and the time axis fits those rows. */
export function Waterfall({ rows, filter, empty }: Props): VNode {
  const list = useRef<HTMLDivElement>(null);
  const [scrollTop, setScrollTop] = useState(0);
  const [picked, setPicked] = useState<Row | undefined>(undefined);
  const indexes = useMemo(() => new Map(rows.map(({ id }, index) => [id, index])), [rows]);
  const chosen = picked ? indexes.get(picked.id) : 0;
  const scrollTo = (top: number): void => {
    if (list.current) list.current.scrollTop = top;
    setScrollTop(list.current?.scrollTop ?? 0);
  };

  // New rows come at the top, and must not move those that the user has scrolled to.
  const before = useRef({ rows, filter });
  useLayoutEffect(() => {
    const top = list.current?.scrollTop ?? 0;
    const first = Math.floor(top / ROW_HEIGHT);
    const moved = indexes.get(before.current.rows[first]?.id ?? '');
    if (before.current.filter !== filter) {
      setPicked(undefined);
      scrollTo(0);
    } else if (top > 0 && moved !== undefined) scrollTo(top + (moved - first) * ROW_HEIGHT);
    before.current = { rows, filter };
  }, [rows, filter, indexes]);

  function onKeyDown(event: KeyboardEvent): void {
    const steps: Record<string, number> = {
      ArrowDown: 1,
      ArrowUp: -1,
      PageDown: ROWS_IN_VIEW,
      PageUp: -ROWS_IN_VIEW,
      End: rows.length,
      Home: -rows.length,
    };
    const step = steps[event.key];
    if (step === undefined) return;
    event.preventDefault();
    const index = Math.max(0, Math.min((chosen ?? 0) + step, rows.length - 1));
    setPicked(rows[index]);
    scrollTo(Math.min(index * ROW_HEIGHT, Math.max(scrollTop, (index + 1 - ROWS_IN_VIEW) * ROW_HEIGHT)));
  }

  const first = Math.min(Math.floor(scrollTop / ROW_HEIGHT), Math.max(0, rows.length - 1));
  const visible = rows.slice(first, Math.ceil(scrollTop / ROW_HEIGHT) + ROWS_IN_VIEW);
  const from = Math.min(...visible.map(({ start }) => start));
  const scale = { from, span: Math.max(...visible.map(({ end }) => end)) - from || 1 };
  const tick = (at: number): string =>
    at === 0 ? timeOfDay(from) : `+${formatDuration((scale.span * at) / TICKS.length)}`;
  const rowAt = (event: MouseEvent): Row | undefined =>
    rows[Number((event.target as HTMLElement).closest('[role=option]')?.ariaPosInSet) - 1];

  return (
    <div class="card waterfall">
      <div class="row head" aria-hidden="true">
        <span>Status</span>
        <span>Client</span>
        <span>Request</span>
        <span class="number">Time</span>
        <span class="track axis">{visible.length > 0 && TICKS.map((at) => <span key={at}>{tick(at)}</span>)}</span>
      </div>
      <div
        ref={list}
        class="list"
        role="listbox"
        tabIndex={0}
        aria-label="Calls"
        aria-activedescendant={`row-${chosen}`}
        onScroll={(event) => setScrollTop(event.currentTarget.scrollTop)}
        onKeyDown={onKeyDown}
        onClick={(event) => setPicked(rowAt(event) ?? picked)}
      >
        <div class="rows" style={{ height: `${Math.max(rows.length, 2) * ROW_HEIGHT}px` }}>
          {rows.length === 0 && <p class="empty muted">{empty}</p>}
          {visible.map((row, offset) => (
            <div
              key={`${row.id} ${row.start}`}
              id={`row-${first + offset}`}
              class={`row ${row.call ? (row.run ? 'child' : '') : 'parent'}`}
              role="option"
              tabIndex={-1}
              aria-selected={first + offset === chosen}
              aria-posinset={first + offset + 1}
              aria-setsize={rows.length}
              style={{ top: `${(first + offset) * ROW_HEIGHT}px` }}
            >
              <Cells row={row} scale={scale} />
            </div>
          ))}
        </div>
      </div>
      <Details row={chosen === undefined ? picked : rows[chosen]} />
    </div>
  );
}

function Cells({ row: { call, run, calls, start, end }, scale }: { row: Row; scale: Scale }): VNode {
  const extent = placed(start, end - start, scale);
  const time = <span class="number">{formatDuration(end - start)}</span>;
  if (!call) {
    return (
      <>
        <span>{run.status !== undefined && <Badge ending={String(run.status)} />}</span>
        <span class="muted">{countOf(calls.length, 'call')}</span>
        <code>
          <b>{run.name}</b>
        </code>
        {time}
        <span class="track">
          <span class="span" style={extent} />
        </span>
      </>
    );
  }
  return (
    <>
      <span>
        <Badge ending={call.phase ?? endingOf(call)} />
      </span>
      <span class="muted">{call.client}</span>
      <code>
        <b>{call.method}</b>
        {` ${call.uri.replace(/^https:\/\//, '')} ${call.operation ?? ''}`}
      </code>
      {time}
      <span class="track">
        <span class={call.phase ? `bar pending ${call.phase}` : 'thread'} style={extent} />
        {call.attempts.map((attempt) => (
          <AttemptBar key={attempt.start} attempt={attempt} scale={scale} />
        ))}
      </span>
    </>
  );
}

function timeOfDay(time: number): string {
  return new Date(time).toLocaleTimeString('en-GB', {
    hour: '2-digit',
    minute: '2-digit',
    second: '2-digit',
    fractionalSecondDigits: 3,
  });
}
