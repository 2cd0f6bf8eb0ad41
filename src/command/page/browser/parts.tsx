// Small pieces that several parts of the page show.
import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import type { Counts } from '../../../contract/failed-attempts';
import { formatDuration } from '../../../shared/duration';
import { PHASES } from '../../aggregate/tallies';
import { countOf } from '../../wording';
import type { PageAttempt } from '../data';
import type { Axis } from './axis';
import { hasTerms, withoutTerms, withTerms } from './filter-text';
import { NEW_LIST, useShared } from './view';

/** As in the style sheet. */
export const NARROW = '(max-width: 760px)';
export const FAILED_CALLS = 'status:failed';
export const FAILED_ATTEMPTS = 'error:*';

export const percent = (share: number): string => `${share * 100}%`;

const numbers = new Intl.NumberFormat('en-US', { maximumFractionDigits: 1 });
export const count = (value: number, isEstimate = false): string => `${isEstimate ? '≈' : ''}${numbers.format(value)}`;

/** Once the page has been drawn anew, since what stands above the section may shrink. */
export function showSection(id: string): void {
  requestAnimationFrame(() => document.getElementById(id)?.scrollIntoView({ block: 'start' }));
}

export function useMedia(query: string): boolean {
  const [matches, setMatches] = useState(() => matchMedia(query).matches);
  useLayoutEffect(() => {
    const media = matchMedia(query);
    media.onchange = () => setMatches(media.matches);
    return () => {
      media.onchange = null;
    };
  }, [query]);
  return matches;
}

interface AddTermsProps {
  readonly terms: readonly string[];
  /** Those that a second click takes out again. @default all */
  readonly own?: readonly string[];
  /** For screen readers, where the text is a bare number. */
  readonly name?: string;
  /** With `whole`, the row or figure around it takes the click too. */
  readonly class?: string;
  readonly showsCalls?: boolean;
  readonly children: ComponentChildren;
}

/** A click adds to the filter. */
export function AddTerms({ terms, own = terms, name, showsCalls, children, ...rest }: AddTermsProps): VNode {
  const { view, go } = useShared();
  if (terms.length === 0) return <span>{children}</span>;
  const isOn = hasTerms(view.where, terms);
  function onClick(): void {
    go({ ...NEW_LIST, where: isOn ? withoutTerms(view.where, own) : withTerms(view.where, terms) });
    if (showsCalls && !isOn) showSection('calls');
  }
  const title = `${isOn ? 'Take out of' : 'Add to'} the filter: ${(isOn ? own : terms).join(' ')}`;
  return (
    <button type="button" class={rest.class} title={title} aria-label={name} aria-pressed={isOn} onClick={onClick}>
      {children}
    </button>
  );
}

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
    <span class={`bar ${ending}`} style={placed(attempt.startTime, attempt.duration, axis)}>
      {PHASES.map(
        (phase) =>
          !!attempt.timings[phase] && (
            <i key={phase} class={phase} style={{ width: percent((attempt.timings[phase] ?? 0) / attempt.duration) }} />
          ),
      )}
    </span>
  );
}

export function Swatch({ colour, children }: { colour: string; children: ComponentChildren }): VNode {
  return (
    <span class="key">
      <i class={colour} />
      {children}
    </span>
  );
}

interface BadgeProps {
  /** A status, an error's code, an outcome, or the phase of a call in flight. */
  readonly ending: string;
  readonly times?: number | undefined;
  readonly isEstimate?: boolean;
}

export function Badge({ ending, times, isEstimate = false }: BadgeProps): VNode {
  return (
    <span class={`badge ${toneOf(ending)}`}>
      {times === undefined ? ending : `${ending} ${isEstimate ? '≈' : '×'}${count(times)}`}
    </span>
  );
}

function toneOf(ending: string): string {
  const status = Number.parseInt(ending, 10);
  if (['pending', 'library', ...PHASES].includes(ending)) return 'busy';
  if (status < 400 || ending === 'done') return 'good';
  return status < 500 || ending === 'aborted' || ending === 'unfinished' ? 'warn' : 'bad';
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

interface Ended {
  readonly outcome: string;
  readonly status?: number | undefined;
}

export function endingOf({ outcome, status }: Ended): string {
  return outcome === 'completed' || outcome === 'stopped' ? String(status ?? 'done') : outcome;
}

/** The status of a response whose body did not end, for which the badge has only the outcome. */
export function describeCutResponse(ended: Ended): string | undefined {
  const { status } = ended;
  return status === undefined || endingOf(ended) === String(status) ? undefined : `got ${status}`;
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
