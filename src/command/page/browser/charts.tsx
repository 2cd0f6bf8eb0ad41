// Calls by outcome and their latency, over time. A drag or the keys choose a stretch.
import type { VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { formatDuration } from '../../../shared/duration';
import { type ChartValues, type Columns, chartValuesOf, OUTCOMES } from './columns';
import type { CallSeries } from './log';
import { count, percent, Swatch } from './parts';
import { Plot, type PlotSeries } from './plot';
import type { Stretch } from './selected';
import { stretchInView, useShared } from './view';

const KEYS_HELP = 'Arrows move, Shift and arrows mark, Enter chooses, Escape shows the whole log';

interface Props {
  readonly calls: readonly CallSeries[];
  readonly columns: Columns;
  /** In the order of their cards. */
  readonly incidents: readonly Stretch[];
}

/** The column that the pointer or the keys are at, and the one at which a mark began. */
interface Cursor {
  readonly at: number;
  readonly anchor?: number | undefined;
}

const compact = new Intl.NumberFormat('en-US', { notation: 'compact', maximumFractionDigits: 1 });
const formatCount = (value: number): string => (Number.isInteger(value) ? compact.format(value) : '');
const formatTime = (ms: number): string => (ms === 0 ? '0' : formatDuration(ms).replace(/\.0+ /, ' '));

export function Charts({ calls, columns, incidents }: Props): VNode {
  const { clock, go } = useShared();
  const [holder, over] = [useRef<HTMLDivElement>(null), useRef<HTMLDivElement>(null)];
  const [width, setWidth] = useState(0);
  const [cursor, setCursor] = useState<Cursor | undefined>(undefined);
  const values = useMemo(() => chartValuesOf(calls, columns), [calls, columns]);
  const [bars, lines] = useMemo(() => seriesOf(values), [values]);
  useLayoutEffect(() => {
    const measure = (): void => setWidth(holder.current?.clientWidth ?? 0);
    const observer = new ResizeObserver(measure);
    if (holder.current) observer.observe(holder.current);
    measure();
    return () => observer.disconnect();
  }, [holder]);

  const { from, to, step } = columns;
  const clamp = (column: number): number => Math.max(0, Math.min(columns.count - 1, column));
  const shareAt = (time: number): number => Math.max(0, Math.min(1, (time - from) / (to - from)));
  const stretchOf = ({ at, anchor = at }: Cursor): Stretch => ({
    from: from + Math.min(at, anchor) * step,
    to: Math.min(to, from + (Math.max(at, anchor) + 1) * step),
  });
  function choose(chosen: Cursor | undefined): void {
    setCursor(undefined);
    go(stretchInView(chosen && stretchOf(chosen)));
  }

  // Several events of the pointer can come before the next drawing, so the start of a drag is no state.
  const dragFrom = useRef<number | undefined>(undefined);
  function columnAt({ clientX }: PointerEvent): number {
    const box = (over.current as HTMLElement).getBoundingClientRect();
    return clamp(Math.floor((((clientX - box.left) / box.width) * (to - from)) / step));
  }
  function onPointerDown(event: PointerEvent): void {
    if (event.button !== 0) return;
    over.current?.setPointerCapture(event.pointerId);
    dragFrom.current = columnAt(event);
    setCursor({ at: dragFrom.current });
  }
  function onPointerUp(event: PointerEvent): void {
    const [at, anchor] = [columnAt(event), dragFrom.current];
    dragFrom.current = undefined;
    if (anchor !== undefined && anchor !== at) choose({ at, anchor });
  }
  function onLeave(): void {
    dragFrom.current = undefined;
    setCursor(undefined);
  }
  function onKeyDown(event: KeyboardEvent): void {
    const moves: Record<string, number> = {
      ...{ ArrowLeft: -1, ArrowRight: 1, PageUp: -10, PageDown: 10, Home: -columns.count, End: columns.count },
    };
    const move = event.altKey || event.metaKey ? undefined : moves[event.key];
    if (event.key === 'Escape') choose(undefined);
    else if (event.key === 'Enter' && cursor) choose(cursor);
    else if (move === undefined) return;
    else
      setCursor(({ at, anchor = at } = { at: 0 }) => ({
        at: clamp(at + move),
        anchor: event.shiftKey ? anchor : undefined,
      }));
    event.preventDefault();
  }

  const marked = cursor && stretchOf(cursor);
  const [first, last] = marked
    ? [(marked.from - from) / step, Math.ceil((marked.to - from) / step)]
    : [0, columns.count];
  const sumOf = (counts: readonly number[]): number => counts.slice(first, last).reduce((sum, each) => sum + each, 0);
  const timeOf = (times: readonly (number | null)[]): string =>
    marked && last - first === 1 && typeof times[first] === 'number' ? ` ${formatDuration(times[first])}` : '';
  const precision = step < 1000 ? 'ms' : step < 60_000 ? 'second' : 'minute';
  const plot = { columns, incidents, width };

  return (
    <div ref={holder} class="charts">
      <div class="legend">
        <b>{`Calls per ${formatTime(step).replace(/^\d+ s$/, (text) => (step % 60_000 ? text : `${step / 60_000} min`))}`}</b>
        {OUTCOMES.toReversed().map(({ name, label }) => (
          <Swatch key={name} colour={name}>{`${label}: ${count(Math.round(sumOf(values[name])))}`}</Swatch>
        ))}
      </div>
      <Plot shape="bars" series={bars} height={104} format={formatCount} {...plot} />
      <div class="legend">
        <b>Latency</b>
        <Swatch colour="p50">{`p50${timeOf(values.p50)}`}</Swatch>
        <Swatch colour="p95">{`p95${timeOf(values.p95)}`}</Swatch>
        <span class="reading" aria-live="polite">
          {marked &&
            `${clock.time(marked.from, precision)} to ${clock.time(marked.to, precision, false)} ${clock.zone(marked.to)}`}
        </span>
      </div>
      <Plot shape="lines" series={lines} height={104} format={formatTime} {...plot} />
      <div
        ref={over}
        class="over"
        role="slider"
        tabIndex={0}
        aria-label={`Stretch of time. ${KEYS_HELP}.`}
        aria-valuemin={0}
        aria-valuemax={columns.count - 1}
        aria-valuenow={cursor?.at ?? 0}
        aria-valuetext={clock.stretch((marked ?? columns).from, (marked ?? columns).to)}
        onPointerDown={onPointerDown}
        onPointerMove={(event) => setCursor({ at: columnAt(event), anchor: dragFrom.current })}
        onPointerUp={onPointerUp}
        onPointerCancel={onLeave}
        onPointerLeave={(event) => event.pointerType === 'mouse' && onLeave()}
        onBlur={onLeave}
        onKeyDown={onKeyDown}
      >
        {incidents.map(
          (incident, index) =>
            incident.to > from &&
            incident.from < to && (
              <span key={index} class="flag" style={{ left: `max(18px, ${percent(shareAt(incident.from))})` }}>
                {index + 1}
              </span>
            ),
        )}
        {marked && (
          <span
            class="marked"
            style={{ left: percent(shareAt(marked.from)), width: percent(shareAt(marked.to) - shareAt(marked.from)) }}
          />
        )}
      </div>
      <p class="keys muted">{KEYS_HELP}</p>
    </div>
  );
}

function seriesOf(values: ChartValues): [bars: PlotSeries[], lines: PlotSeries[]] {
  const bars: PlotSeries[] = [];
  // Each bar starts at the axis, and the shorter ones cover the foot of the taller.
  for (const { name } of OUTCOMES)
    bars.unshift({ colour: name, values: values[name].map((value, column) => value + (bars[0]?.values[column] ?? 0)) });
  return [bars, (['p95', 'p50'] as const).map((name) => ({ colour: name, values: values[name] }))];
}
