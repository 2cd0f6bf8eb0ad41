import type { VNode } from 'preact';
import type { Trend } from './columns';

const HEIGHT = 24;
/** Failures are drawn at least this tall, or a few among many calls would not show. */
const LEAST_BAR = 1;

/** Bars for how many there were and how many failed, and a line for their mean time. `mark` is from 0 to 1. */
export function Sparkline({ trend, mark }: { trend: Trend; mark?: readonly [from: number, to: number] }): VNode {
  const { counts, failures, totals } = trend;
  const means = totals.map((total, column) => total / (counts[column] || 1));
  const [most, longest] = [Math.max(...counts) || 1, Math.max(...means) || 1];
  const barsOf = (values: readonly number[]): string =>
    values
      .map((value, x) =>
        value > 0 ? `M${x} ${HEIGHT}v-${Math.max(LEAST_BAR, (HEIGHT * value) / most).toFixed(1)}h.85V${HEIGHT}` : '',
      )
      .join('');
  const points = means.flatMap((mean, x) =>
    counts[x] ? `${x + 0.5},${(HEIGHT - ((HEIGHT - 1) * mean) / longest).toFixed(1)}` : [],
  );
  return (
    <svg class="sparkline" viewBox={`0 0 ${counts.length} ${HEIGHT}`} preserveAspectRatio="none" aria-hidden="true">
      <path class="all" d={barsOf(counts)} />
      <path class="failed" d={barsOf(failures)} />
      <polyline points={points.join(' ')} />
      {mark && <rect x={mark[0] * counts.length} width={(mark[1] - mark[0]) * counts.length} height={HEIGHT} />}
    </svg>
  );
}
