import type { VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { formatDuration } from '../../../shared/duration';
import { originOf } from '../../resolve/names';
import { countOf } from '../../wording';
import { type Axis, axesOf } from './axis';
import { Details } from './details';
import type { Row } from './filter';
import { AttemptBar, Badge, Cuts, EarlierFailures, endingOf, placed } from './parts';

/** As `.row` and `.list` in the style sheet. A low window shows fewer rows. */
const ROW_HEIGHT = 28;
const MOST_ROWS_IN_VIEW = 18;
const TICKS = [0, 1 / 3, 2 / 3];

interface Props {
  readonly rows: readonly Row[];
  /** Another filter starts the list from its top. */
  readonly filter: unknown;
  readonly empty: string;
}

/** A list of any length: only the rows in view exist. */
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

  // The details of a row that was picked near the window's edge would be out of view.
  useLayoutEffect(() => {
    if (picked) list.current?.closest('.waterfall')?.scrollIntoView({ block: 'nearest' });
  }, [picked]);

  function onKeyDown(event: KeyboardEvent): void {
    const height = list.current?.clientHeight ?? 0;
    const page = Math.floor(height / ROW_HEIGHT);
    const steps: Record<string, number> = {
      ArrowDown: 1,
      ArrowUp: -1,
      PageDown: page,
      PageUp: -page,
      End: rows.length,
      Home: -rows.length,
    };
    const step = steps[event.key];
    if (step === undefined) return;
    event.preventDefault();
    const index = Math.max(0, Math.min((chosen ?? 0) + step, rows.length - 1));
    setPicked(rows[index]);
    scrollTo(Math.min(index * ROW_HEIGHT, Math.max(scrollTop, (index + 1) * ROW_HEIGHT - height)));
  }

  const first = Math.min(Math.floor(scrollTop / ROW_HEIGHT), Math.max(0, rows.length - 1));
  const visible = rows.slice(first, Math.ceil(scrollTop / ROW_HEIGHT) + MOST_ROWS_IN_VIEW);
  const axes = axesOf(visible);
  const rowAt = (event: MouseEvent): Row | undefined =>
    rows[Number((event.target as HTMLElement).closest('[role=option]')?.ariaPosInSet) - 1];

  return (
    <div class="card waterfall">
      <div class="row head" aria-hidden="true">
        <span>Status</span>
        <span>Client</span>
        <span>Request</span>
        <span class="number">Time</span>
        {/* A parent's row has its own ticks. */}
        {axes[0] && visible[0]?.call ? <Ticks axis={axes[0]} /> : <span>Time in the parent</span>}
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
              class={`row ${row.call ? (row.group ? 'child' : '') : 'parent'}`}
              role="option"
              tabIndex={-1}
              aria-selected={first + offset === chosen}
              aria-posinset={first + offset + 1}
              aria-setsize={rows.length}
              style={{ top: `${(first + offset) * ROW_HEIGHT}px` }}
            >
              <Cells row={row} axis={axes[offset] as Axis} />
            </div>
          ))}
        </div>
      </div>
      <Details row={chosen === undefined ? picked : rows[chosen]} />
    </div>
  );
}

function Ticks({ axis, children }: { axis: Axis; children?: VNode }): VNode {
  return (
    <span class="track axis muted">
      {TICKS.map((share) => (
        <span key={share} class="tick">
          {share === 0 ? timeOfDay(axis.start) : `+${formatDuration(axis.timeAt(share) - axis.start)}`}
        </span>
      ))}
      {children}
    </span>
  );
}

function Cells({ row: { call, group, start, end }, axis }: { row: Row; axis: Axis }): VNode {
  const extent = placed(start, end - start, axis);
  const time = <span class="number">{formatDuration(end - start)}</span>;
  if (!call) {
    const { parent, calls } = group;
    return (
      <>
        <span>{parent.status !== undefined && <Badge ending={String(parent.status)} />}</span>
        <span class="muted">{countOf(calls.length, 'call')}</span>
        <code>
          <b>{parent.name}</b>
        </code>
        {time}
        <Ticks axis={axis}>
          <span class="span" style={extent} />
        </Ticks>
      </>
    );
  }
  const origin = originOf(call.uri);
  return (
    <>
      <span>
        <Badge ending={call.phase ?? endingOf(call)} />
      </span>
      <span class="muted">{call.client}</span>
      <span class="request">
        <code>
          <b>{`${call.method} `}</b>
        </code>
        <code class="host muted">{origin.replace(/^https:\/\//, '')}</code>
        <code class="path">{`${call.uri.slice(origin.length)} ${call.operation ?? ''}`.trimEnd()}</code>
        {call.mocked && <span class="badge muted">mocked</span>}
        <EarlierFailures endings={call.earlierFailures} />
      </span>
      {time}
      <span class="track">
        <Cuts axis={axis} />
        <span class={call.phase ? `bar pending ${call.phase}` : 'thread'} style={extent} />
        {call.attempts.map((attempt) => (
          <AttemptBar key={attempt.start} attempt={attempt} axis={axis} />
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
    fractionalSecondDigits: 1,
  });
}
