import type { VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { formatDuration } from '../../../shared/duration';
import { originOf } from '../../resolve/names';
import { type Axis, axesOf } from './axis';
import { Details, describeCalls } from './details';
import {
  AttemptBar,
  Badge,
  Cuts,
  describeCutResponse,
  EarlierFailures,
  endingOf,
  NARROW,
  placed,
  useMedia,
} from './parts';
import { isNamedBy, type Row } from './rows';
import { useShared } from './view';

/** As `.row` and `.list` in the style sheet. In a narrow window a row has two lines, and a low one shows fewer rows. */
const [ROW_HEIGHT, NARROW_ROW_HEIGHT] = [28, 46];
const MOST_ROWS_IN_VIEW = 18;
const TICKS = [0, 1 / 3, 2 / 3];

interface Props {
  readonly rows: readonly Row[];
  /** With another key it is another list, which starts from its top or from its selected row. */
  readonly listKey: string;
  readonly empty: string;
}

/** A list of any length: only the rows in view exist. */
export function Waterfall({ rows, listKey, empty }: Props): VNode {
  const { view, go, clock } = useShared();
  const list = useRef<HTMLDivElement>(null);
  const rowHeight = useMedia(NARROW) ? NARROW_ROW_HEIGHT : ROW_HEIGHT;
  const [scrollTop, setScrollTop] = useState(0);
  const indexIn = (all: readonly Row[], id: string | undefined): number =>
    id === undefined ? -1 : all.findIndex((row) => (row.call ? isNamedBy(row.call, id) : row.id === id));
  const picked = useMemo(() => indexIn(rows, view.selected), [rows, view.selected]);
  const chosen = Math.max(0, picked);
  const scrollTo = (top: number): void => {
    if (list.current) list.current.scrollTop = top;
    setScrollTop(list.current?.scrollTop ?? 0);
  };

  // New rows come at the top, and must move neither the selected row nor those that the user has scrolled to.
  const before = useRef({ rows, listKey });
  useLayoutEffect(() => {
    const { scrollTop: top = 0, clientHeight: height = 0 } = list.current ?? {};
    const old = before.current;
    before.current = { rows, listKey };
    if (old.listKey !== listKey) return scrollTo(0);
    const wasPicked = indexIn(old.rows, view.selected);
    const isInView = wasPicked >= 0 && (wasPicked + 1) * rowHeight > top && wasPicked * rowHeight < top + height;
    const anchor = isInView ? wasPicked : top > 0 ? Math.floor(top / rowHeight) : -1;
    const moved = indexIn(rows, old.rows[anchor]?.id);
    if (moved >= 0) scrollTo(top + (moved - anchor) * rowHeight);
  }, [rows, listKey]);

  // A selection may also come from the address. Its details would be out of view near the window's edge.
  useLayoutEffect(() => {
    if (picked < 0 || !list.current) return;
    const { scrollTop: top, clientHeight: height } = list.current;
    scrollTo(Math.min(picked * rowHeight, Math.max(top, (picked + 1) * rowHeight - height)));
    list.current.closest('.waterfall')?.scrollIntoView({ block: 'nearest' });
  }, [view.selected, listKey, picked < 0]);

  function onKeyDown(event: KeyboardEvent): void {
    const page = Math.floor((list.current?.clientHeight ?? 0) / rowHeight);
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
    go({ selected: rows[Math.max(0, Math.min(chosen + step, rows.length - 1))]?.id }, 'replaces');
  }

  function onClick(event: MouseEvent): void {
    const row = rows[Number((event.target as HTMLElement).closest('[role=option]')?.ariaPosInSet) - 1];
    if (row) go({ selected: row.id });
    // A row that had the focus would lose it when it is scrolled out, and the keys with it.
    list.current?.focus({ preventScroll: true });
  }

  const first = Math.min(Math.floor(scrollTop / rowHeight), Math.max(0, rows.length - 1));
  const visible = rows.slice(first, Math.ceil(scrollTop / rowHeight) + MOST_ROWS_IN_VIEW);
  const axes = axesOf(visible);

  return (
    <div class="card waterfall">
      <div class="row head" aria-hidden="true">
        <span class="start">{`Start, ${clock.zone()}`}</span>
        <span>Status</span>
        <span>Request</span>
        <span class="number">Time</span>
        {/* A parent's row has its own ticks. */}
        {axes[0] && visible[0]?.call ? <Ticks axis={axes[0]} /> : <span class="tick">Within its parent</span>}
      </div>
      <div
        ref={list}
        class="list"
        role="listbox"
        tabIndex={0}
        aria-label="Calls"
        aria-activedescendant={rows.length > 0 ? `row-${chosen}` : undefined}
        onScroll={(event) => setScrollTop(event.currentTarget.scrollTop)}
        onKeyDown={onKeyDown}
        onClick={onClick}
      >
        {rows.length === 0 && <p class="empty muted">{empty}</p>}
        <div class="rows" style={{ height: `${rows.length * rowHeight}px` }}>
          {visible.map((row, offset) => (
            <div
              key={row.id}
              id={`row-${first + offset}`}
              class={`row ${row.call ? (row.group ? 'child' : '') : 'parent'}`}
              role="option"
              tabIndex={-1}
              aria-selected={first + offset === chosen}
              aria-posinset={first + offset + 1}
              aria-setsize={rows.length}
              style={{ top: `${(first + offset) * rowHeight}px` }}
            >
              <Cells row={row} axis={axes[offset] as Axis} />
            </div>
          ))}
        </div>
      </div>
      <Details row={rows[chosen]} />
    </div>
  );
}

function Ticks({ axis, children }: { axis: Axis; children?: VNode }): VNode {
  return (
    <span class="track axis muted">
      {TICKS.map((share) => (
        <span key={share} class="tick">
          {share === 0 ? '' : `+${formatDuration(axis.timeAt(share) - axis.start)}`}
        </span>
      ))}
      {children}
    </span>
  );
}

function Cells({ row: { call, group, start, end }, axis }: { row: Row; axis: Axis }): VNode {
  const { clock } = useShared();
  const extent = placed(start, end - start, axis);
  const time = <span class="number">{formatDuration(end - start)}</span>;
  // In a log of several days, the day takes the place of the ms.
  const text = clock.time(start, 'ms');
  const startOfRow = <span class="start muted">{text.includes(' ') ? text.slice(5, -4) : text}</span>;
  if (!call) {
    const { parent } = group;
    return (
      <>
        {startOfRow}
        <span class="status">{parent.status !== undefined && <Badge ending={String(parent.status)} />}</span>
        <span class="request">
          <code class="path-of-parent">
            <b>{parent.name}</b>
          </code>
          <span class="aside muted">{describeCalls(group)}</span>
        </span>
        {time}
        <Ticks axis={axis}>
          <span class="span" style={extent} />
        </Ticks>
      </>
    );
  }
  const { kind } = call;
  const origin = originOf(call.uri);
  const cutResponse = describeCutResponse(kind);
  return (
    <>
      {startOfRow}
      <span class={kind.error ? 'status with-code' : 'status'}>
        <Badge ending={call.phase ?? endingOf(kind)} />
      </span>
      <span class="request">
        <code>
          <b>{`${kind.method || kind.client} `}</b>
        </code>
        <code class="host muted">{origin.replace(/^https:\/\//, '')}</code>
        <code class="path">{`${call.uri.slice(origin.length)} ${kind.operation ?? ''}`.trimEnd()}</code>
        {cutResponse && <span class="earlier muted">{cutResponse}</span>}
        {kind.mocked && <span class="badge muted">mocked</span>}
        {kind.error && <Badge ending={kind.error} />}
        <EarlierFailures endings={call.earlierFailures} />
      </span>
      {time}
      <span class="track">
        <Cuts axis={axis} />
        <span class={call.phase ? `bar pending ${call.phase}` : 'thread'} style={extent} />
        {call.attempts.map((attempt) => (
          <AttemptBar key={attempt.startTime} attempt={attempt} axis={axis} />
        ))}
      </span>
      <span class="service muted">{kind.service}</span>
    </>
  );
}
