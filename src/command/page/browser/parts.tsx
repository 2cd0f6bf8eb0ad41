// Small pieces that several parts of the page show.
import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Counts } from '../../../contract/failed-attempts';
import { formatDuration } from '../../../shared/duration';
import { countOf } from '../../wording';
import type { PageAttempt } from '../data';
import type { Axis } from './axis';

export const PHASES = ['queue', 'dns', 'connect', 'tls', 'wait', 'download'] as const;

export const percent = (share: number): string => `${share * 100}%`;
export const count = (value: number): string => value.toLocaleString('en-US', { maximumFractionDigits: 1 });

export function placed(start: number, duration: number, axis: Axis): { left: string; width: string } {
  const left = axis.shareAt(start);
  return { left: percent(left), width: percent(axis.shareAt(start + duration) - left) };
}

/** Marks where the axis skips an idle time. */
export function Cuts({ axis }: { axis: Axis }): VNode {
  return (
    <>
      {axis.cuts.map(({ left, width, duration }) => (
        <span
          key={left}
          class="cut"
          title={`${formatDuration(duration)} skipped`}
          style={{ left: percent(left), width: percent(width) }}
        />
      ))}
    </>
  );
}

export function AttemptBar({ attempt, axis }: { attempt: PageAttempt; axis: Axis }): VNode {
  const ending = (attempt.status ?? 0) >= 400 ? 'failed' : attempt.outcome;
  return (
    <span class={`bar ${ending}`} style={placed(attempt.start, attempt.duration, axis)}>
      {PHASES.map(
        (phase) =>
          !!attempt.timings[phase] && (
            <i key={phase} class={phase} style={{ width: percent((attempt.timings[phase] ?? 0) / attempt.duration) }} />
          ),
      )}
    </span>
  );
}

export function Swatch({ phase, children }: { phase: string; children: ComponentChildren }): VNode {
  return (
    <span class="key">
      <i class={phase} />
      {children}
    </span>
  );
}

/** `ending` is a status, or a word such as `failed`. */
export function Badge({ ending, times }: { ending: string; times?: number | undefined }): VNode {
  const code = Number.parseInt(ending, 10);
  const tone =
    ending === 'failed' || code >= 500
      ? 'bad'
      : /aborted|unfinished/.test(ending) || code >= 400
        ? 'warn'
        : code > 0 || ending === 'done'
          ? 'good'
          : 'busy';
  return <span class={`badge ${tone}`}>{times === undefined ? ending : `${ending} ×${count(times)}`}</span>;
}

/** The attempts that failed before a call's last one: "after 503 ×2". */
export function EarlierFailures({ endings = {} }: { endings: Readonly<Counts> | undefined }): VNode | null {
  if (Object.keys(endings).length === 0) return null;
  return (
    <span class="earlier muted">
      {'after '}
      {Object.entries(endings).map(([ending, times]) => (
        <Badge key={ending} ending={ending} times={times > 1 ? times : undefined} />
      ))}
    </span>
  );
}

export function endingOf({ outcome, status }: { outcome: string; status: number | undefined }): string {
  return outcome === 'completed' || outcome === 'stopped' ? String(status ?? 'done') : outcome;
}

/** The first few items, and a button for the rest. */
export function useFirst<Item>(items: readonly Item[], first: number, noun: string): [readonly Item[], VNode | false] {
  const [isAll, setAll] = useState(false);
  const label = isAll ? 'Show fewer' : `Show ${countOf(items.length - first, `more ${noun}`)}`;
  const button = items.length > first && (
    <button type="button" class="more" onClick={() => setAll(!isAll)}>
      {label}
    </button>
  );
  return [isAll ? items : items.slice(0, first), button];
}
