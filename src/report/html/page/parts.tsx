// Small pieces that several parts of the page show.
import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { countOf } from '../../wording';
import type { PageAttempt } from '../data';

export const PHASES = ['queue', 'dns', 'connect', 'tls', 'wait', 'download'] as const;

/** The stretch of time that a track shows. */
export interface Scale {
  readonly from: number;
  readonly span: number;
}

export const percent = (share: number): string => `${share * 100}%`;
export const count = (value: number): string => value.toLocaleString('en-US', { maximumFractionDigits: 1 });

export function placed(start: number, duration: number, { from, span }: Scale): { left: string; width: string } {
  return { left: percent((start - from) / span), width: percent(duration / span) };
}

export function AttemptBar({ attempt, scale }: { attempt: PageAttempt; scale: Scale }): VNode {
  return (
    <span class={`bar ${attempt.outcome}`} style={placed(attempt.start, attempt.duration, scale)}>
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
