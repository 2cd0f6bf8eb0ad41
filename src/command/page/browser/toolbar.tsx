// The filter, the stretch and the zone. The menus only write terms, so there is one filter and one meaning.
import type { VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import { termFor } from '../../select/filter';
import { hasTerms, withoutTerms, withTerms } from './filter-text';
import type { Log } from './log';
import { FAILED_ATTEMPTS, FAILED_CALLS } from './parts';
import type { Stretch } from './selected';
import { NEW_LIST, stretchInView, useShared } from './view';

const MOST_SERVICES = 1000;

type Choice = readonly [term: string, label: string];

const OUTCOMES: readonly Choice[] = [
  [FAILED_CALLS, 'Failed'],
  [FAILED_ATTEMPTS, 'With a failed attempt'],
  ['status:5xx', '5xx'],
  ['status:4xx', '4xx'],
  ['status:unfinished', 'Unfinished'],
  ['status:aborted', 'Aborted'],
  [`-${FAILED_CALLS}`, 'Not failed'],
];

interface Props {
  readonly log: Log;
  readonly stretch: Stretch | undefined;
  /** Why the filter's text cannot be used. */
  readonly problem: string | undefined;
}

export function Toolbar({ log, stretch, problem }: Props): VNode {
  const { view, go, clock } = useShared();
  const search = useRef<HTMLInputElement>(null);
  /** The text as the last key left it. Typing on from there is one step for Back. */
  const typed = useRef<string | undefined>(undefined);
  const services = useMemo(() => {
    const names = [...new Set(log.calls.map(({ kind }) => kind.service))].slice(0, MOST_SERVICES);
    return names.sort().map((name): Choice => [termFor('service', name), name]);
  }, [log]);

  // A plain effect runs only after the first paint, and would miss a key pressed before that.
  useLayoutEffect(() => {
    const onKeyDown = (event: KeyboardEvent): void => {
      if (event.key !== '/' || event.target === search.current) return;
      event.preventDefault();
      search.current?.focus();
    };
    document.addEventListener('keydown', onKeyDown);
    return () => document.removeEventListener('keydown', onKeyDown);
  }, []);

  function onInput(where: string): void {
    go({ ...NEW_LIST, where }, typed.current === (view.where ?? '') ? 'replaces' : 'adds');
    typed.current = where;
  }

  return (
    <div class="toolbar">
      <input
        ref={search}
        type="search"
        placeholder="Filter: service:pay* status:5xx duration:>1s -health  ( / )"
        aria-label="Filter"
        aria-invalid={problem !== undefined}
        spellcheck={false}
        value={view.where ?? ''}
        onInput={(event) => onInput(event.currentTarget.value)}
      />
      <Menu noun="service" choices={services} />
      <Menu noun="outcome" choices={OUTCOMES} />
      {stretch && (
        <button
          type="button"
          class="control chip"
          title="Show the whole log"
          onClick={() => go(stretchInView(undefined))}
        >
          {`${clock.stretch(stretch.from, stretch.to)}  ✕`}
        </button>
      )}
      <button
        type="button"
        class="control zone"
        title="Show times in UTC, or in this computer's zone"
        aria-pressed={view.zone === 'UTC'}
        onClick={() => go({ zone: view.zone === 'UTC' ? undefined : 'UTC' }, 'replaces')}
      >
        UTC
      </button>
      {problem && <p class="bad" role="alert">{`This filter is not applied: ${problem}`}</p>}
    </div>
  );
}

function Menu({ noun, choices }: { noun: string; choices: readonly Choice[] }): VNode {
  const { view, go } = useShared();
  const [chosen = ''] = choices.find(([term]) => hasTerms(view.where, [term])) ?? [];
  const choose = (term: string): void =>
    go({ ...NEW_LIST, where: withTerms(withoutTerms(view.where, [chosen]), term ? [term] : []) });
  return (
    <select aria-label={`Filter by ${noun}`} value={chosen} onInput={(event) => choose(event.currentTarget.value)}>
      <option value="">{`Any ${noun}`}</option>
      {choices.map(([term, label]) => (
        <option key={term} value={term}>
          {label}
        </option>
      ))}
    </select>
  );
}
