import { countOf } from '../../wording';
import type { PageCall } from '../data';
import { el } from './dom';

const FIELDS = ['service', 'client', 'outcome'] as const;
const MAX_CHOICES = 1000;

export class Filters {
  readonly element: HTMLElement;
  readonly search = el('input', {
    type: 'search',
    placeholder: 'Filter by text  ( / )',
    'aria-label': 'Filter by text',
  });
  readonly #count = el('span', { class: 'muted count', role: 'status' });
  readonly #selects: ReadonlyMap<(typeof FIELDS)[number], HTMLSelectElement>;
  readonly #texts: readonly string[];

  constructor(
    private readonly calls: readonly PageCall[],
    private readonly onChange: (calls: readonly PageCall[]) => void,
  ) {
    this.#texts = calls.map(({ method, uri, route, service, client, status, error, place }) =>
      [method, uri, route, service, client, status, error, place].join(' ').toLowerCase(),
    );
    this.#selects = new Map(
      FIELDS.map((field) => {
        const values = [...new Set(calls.map((call) => call[field]))].slice(0, MAX_CHOICES).sort();
        const options = values.map((value) => el('option', { value }, value));
        return [
          field,
          el('select', { 'aria-label': `Filter by ${field}` }, el('option', { value: '' }, `Any ${field}`), ...options),
        ];
      }),
    );
    this.element = el('div', { class: 'filters' }, this.search, ...this.#selects.values(), this.#count);
    this.element.addEventListener('input', () => this.apply());
  }

  /** Shows the calls that hold every word of `text`, whatever was chosen before. */
  showOnly(text: string): void {
    for (const select of this.#selects.values()) select.value = '';
    this.search.value = text;
    this.apply();
    this.search.focus();
  }

  apply(): void {
    const words = this.search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const chosen = [...this.#selects]
      .map(([field, { value }]) => ({ field, value }))
      .filter(({ value }) => value !== '');
    const matching = this.calls.filter(
      (call, index) =>
        chosen.every(({ field, value }) => call[field] === value) &&
        words.every((word) => this.#texts[index]?.includes(word)),
    );
    this.#count.textContent = countOf(matching.length, 'call');
    this.onChange(matching);
  }
}
