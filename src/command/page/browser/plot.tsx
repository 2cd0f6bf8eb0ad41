// One uPlot canvas. It only draws: the pointer and the keys are handled above it, for both charts at once.
import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import UPlot from 'uplot';
import type { Clock } from '../../render/time';
import type { Columns } from './columns';
import { useMedia } from './parts';
import type { Stretch } from './selected';
import { useShared } from './view';

/** Pixels beside the area that is drawn in, as `.over` in the style sheet has them. */
const [LEFT, RIGHT] = [52, 12];
const [SECOND, MINUTE] = [1000, 60_000];
const MOST_POINTS = 60;
/** Pixels. A time nearer to the right edge would be cut off. */
const HALF_LABEL = 40;

export interface PlotSeries {
  /** The name of a colour in the style sheet. */
  readonly colour: string;
  readonly values: readonly (number | null)[];
}

interface Props {
  readonly shape: 'bars' | 'lines';
  /** Later ones are drawn over earlier ones. */
  readonly series: readonly PlotSeries[];
  readonly columns: Columns;
  readonly incidents: readonly Stretch[];
  readonly width: number;
  readonly height: number;
  readonly format: (value: number) => string;
}

export function Plot({ shape, series, columns, incidents, width, height, format }: Props): VNode {
  const holder = useRef<HTMLDivElement>(null);
  const { clock, view } = useShared();
  const isDark = useMedia('(prefers-color-scheme: dark)');

  useLayoutEffect(() => {
    if (!holder.current || width <= LEFT + RIGHT) return;
    const style = getComputedStyle(holder.current);
    const colourOf = (name: string): string => style.getPropertyValue(`--${name}`);
    const { from, to, step, count } = columns;
    const isBars = shape === 'bars';
    const axis = { stroke: colourOf('muted'), font: `11px ${style.fontFamily}`, ticks: { show: false }, gap: 4 };
    const grid = { stroke: colourOf('grid'), width: 1 };
    const bars = UPlot.paths.bars?.({ size: [0.86, Number.POSITIVE_INFINITY] }) as UPlot.Series.PathBuilder;
    const toSeries = ({ colour, values }: PlotSeries): UPlot.Series => {
      const paint = colourOf(colour);
      if (isBars) return { paths: bars, fill: paint, width: 0, points: { show: false } };
      const isSparse = values.filter((value) => value !== null).length <= MOST_POINTS;
      return { stroke: paint, width: 1.5, spanGaps: isSparse, points: { show: isSparse, size: 4, fill: paint } };
    };
    const hasRoom = (time: number): boolean =>
      ((to - time) / (to - from)) * (width - LEFT - RIGHT) + RIGHT > HALF_LABEL;
    const options: UPlot.Options = {
      ...{
        width,
        height,
        ms: 1,
        padding: [8, RIGHT, isBars ? 6 : 0, 0],
        legend: { show: false },
        cursor: { show: false },
      },
      ...(view.zone === 'UTC' && { tzDate: (time: number) => UPlot.tzDate(new Date(time), 'Etc/UTC') }),
      scales: { x: { range: [from, to] }, y: { range: (_, __, most) => [0, 1.05 * (most || 1)] } },
      axes: [
        {
          ...axis,
          grid,
          size: isBars ? 0 : 22,
          space: 90,
          values: (_, times, ...[, , gap]) => (isBars ? [] : tickLabels(times.filter(hasRoom), gap, clock)),
        },
        { ...axis, grid, size: LEFT, space: 26, values: (_, values) => values.map(format) },
      ],
      series: [{}, ...series.map(toSeries)],
      hooks: { drawClear: [(plot) => shade(plot, incidents, colourOf('incident'))] },
    };
    // A bar is as wide as the distance to the next, so one more column stands beyond the edge.
    const middles = Array.from({ length: count + 1 }, (_, column) => from + (column + 0.5) * step);
    const plot = new UPlot(
      options,
      [middles, ...series.map(({ values }) => [...values, isBars ? 0 : null])],
      holder.current,
    );
    return () => plot.destroy();
  }, [shape, series, columns, incidents, width, height, format, clock, view.zone, isDark]);

  return <div ref={holder} class="plot" style={{ height: `${height}px` }} />;
}

function tickLabels(times: readonly number[], gap: number, clock: Clock): string[] {
  return times.map((time) => {
    const text = clock.time(time, gap < SECOND ? 'ms' : gap < MINUTE ? 'second' : 'minute', false);
    return text === '00:00' ? clock.date(time) : text;
  });
}

function shade(plot: UPlot, stretches: readonly Stretch[], colour: string): void {
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.fillStyle = colour;
  for (const { from, to } of stretches) {
    const left = Math.max(bbox.left, plot.valToPos(from, 'x', true));
    const right = Math.min(bbox.left + bbox.width, plot.valToPos(to, 'x', true));
    if (right >= left) ctx.fillRect(left, 0, Math.max(right - left, 2), bbox.top + bbox.height);
  }
  ctx.restore();
}
