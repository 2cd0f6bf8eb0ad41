import type { VNode } from 'preact';
import { useEffect, useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import { countOf } from '../../wording';
import type { InFlight, PageData } from '../data';
import { FIELDS, type Filter, matching, toRows } from './filter';
import { PHASES, Swatch } from './parts';
import { Waterfall } from './waterfall';

const MAX_CHOICES = 1000;

interface Props {
  readonly data: PageData;
  readonly inFlight: InFlight;
  readonly filter: Filter;
  readonly onFilter: (filter: Filter) => void;
}

export function Timeline({ data, inFlight, filter, onFilter }: Props): VNode {
  const [section, search] = [useRef<HTMLElement>(null), useRef<HTMLInputElement>(null)];
  const runs = useMemo(() => new Map([...inFlight.runs, ...data.runs]), [data, inFlight]);
  const all = useMemo(() => {
    const ended = new Set(inFlight.kept.length > 0 ? data.kept.map(({ id }) => id) : []);
    return [...data.kept, ...inFlight.kept.filter(({ id }) => !ended.has(id))];
  }, [data, inFlight]);
  const choices = useMemo(
    () => FIELDS.map((field) => [...new Set(all.map((call) => call[field]))].slice(0, MAX_CHOICES)),
    [all],
  );
  const calls = useMemo(() => matching(all, runs, filter), [all, runs, filter]);
  const rows = useMemo(() => toRows(calls, runs, data.live !== undefined), [calls, runs, data]);

  useEffect(() => {
    if (filter.focus) section.current?.scrollIntoView({ block: 'nearest' });
  }, [filter.focus, section]);
  // A plain effect runs only after the first paint, and would miss a key pressed before that.
  useLayoutEffect(() => {
    document.addEventListener('keydown', (event) => {
      if (event.key !== '/' || event.target === search.current) return;
      event.preventDefault();
      search.current?.focus();
    });
  }, [search]);

  return (
    <section ref={section}>
      <div class="title">
        <h2>Timeline</h2>
        <div class="legend">
          {PHASES.map((phase) => (
            <Swatch key={phase} phase={phase}>
              {phase}
            </Swatch>
          ))}
        </div>
      </div>
      <div class="filters">
        <input
          ref={search}
          type="search"
          placeholder="Filter: orders status:422 -health  ( / )"
          aria-label="Filter by text"
          value={filter.text ?? ''}
          onInput={(event) => onFilter({ ...filter, text: event.currentTarget.value })}
        />
        {FIELDS.map((field, index) => (
          <select
            key={field}
            aria-label={`Filter by ${field}`}
            value={filter[field] ?? ''}
            onInput={(event) => onFilter({ ...filter, [field]: event.currentTarget.value })}
          >
            <option value="">{`Any ${field}`}</option>
            {[...new Set([...(choices[index] ?? []), filter[field]])]
              .filter(Boolean)
              .sort()
              .map((value) => (
                <option key={value} value={value}>
                  {value}
                </option>
              ))}
          </select>
        ))}
        {filter.focus && (
          <button
            type="button"
            class="chip"
            title="Remove this filter"
            onClick={() => onFilter({ ...filter, focus: undefined })}
          >{`${filter.focus.label}  ✕`}</button>
        )}
        <span class="muted count" role="status">
          {countOf(calls.length, 'call')}
        </span>
      </div>
      <Waterfall
        rows={rows}
        filter={filter}
        empty={
          all.length > 0
            ? 'No call matches these filters.'
            : data.live
              ? 'Waiting for the first call.'
              : 'No calls were made.'
        }
      />
    </section>
  );
}
