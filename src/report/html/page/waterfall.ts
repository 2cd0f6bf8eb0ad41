import { formatDuration } from '../../../base/duration';
import type { PageCall } from '../data';
import { callTrack, type Scale } from './bars';
import { renderDetails } from './details';
import { el, statusBadge } from './dom';

/** As `.row` in the style sheet. */
const ROW_HEIGHT = 28;
const TICKS = 4;

/** A list of any length: only the rows in view exist, and the time axis fits those rows. */
export class Waterfall {
  readonly element: HTMLElement;
  readonly #axis = el('span', { class: 'track axis' });
  readonly #rows = el('div', { class: 'rows' });
  readonly #list = el('div', { class: 'list', role: 'listbox', tabindex: '0', 'aria-label': 'Calls' }, this.#rows);
  readonly #details = el('div', { class: 'details', 'aria-live': 'polite' });
  #calls: readonly PageCall[] = [];
  #chosen = 0;

  constructor() {
    const heads = ['Status', 'Client', 'Request'].map((text) => el('span', {}, text));
    const head = el(
      'div',
      { class: 'row head', 'aria-hidden': 'true' },
      ...heads,
      el('span', { class: 'number' }, 'Time'),
      this.#axis,
    );
    this.element = el('div', { class: 'card waterfall' }, head, this.#list, this.#details);
    this.#list.addEventListener('scroll', () => this.#draw());
    this.#list.addEventListener('keydown', (event) => this.#onKey(event));
    this.#list.addEventListener('click', (event) => {
      const row = (event.target as HTMLElement).closest('[role=option]');
      if (row) this.#choose(Number(row.getAttribute('aria-posinset')) - 1);
    });
    new ResizeObserver(() => this.#draw()).observe(this.#list);
  }

  show(calls: readonly PageCall[]): void {
    this.#calls = calls;
    this.#rows.style.height = `${Math.max(calls.length, 2) * ROW_HEIGHT}px`;
    this.#choose(0);
  }

  #onKey(event: KeyboardEvent): void {
    const page = Math.floor(this.#list.clientHeight / ROW_HEIGHT);
    const all = this.#calls.length;
    const steps: Record<string, number> = {
      ArrowDown: 1,
      ArrowUp: -1,
      PageDown: page,
      PageUp: -page,
      End: all,
      Home: -all,
    };
    const step = steps[event.key];
    if (step === undefined) return;
    event.preventDefault();
    this.#choose(this.#chosen + step);
  }

  #choose(index: number): void {
    this.#chosen = Math.max(0, Math.min(index, this.#calls.length - 1));
    const top = this.#chosen * ROW_HEIGHT;
    const lowest = top + ROW_HEIGHT - (this.#list.clientHeight || ROW_HEIGHT);
    this.#list.scrollTop = Math.min(top, Math.max(this.#list.scrollTop, lowest));
    this.#list.setAttribute('aria-activedescendant', `call-${this.#chosen}`);
    this.#details.replaceChildren(...renderDetails(this.#calls[this.#chosen]));
    this.#draw();
  }

  #draw(): void {
    const first = Math.floor(this.#list.scrollTop / ROW_HEIGHT);
    const end = Math.ceil((this.#list.scrollTop + this.#list.clientHeight) / ROW_HEIGHT);
    const visible = this.#calls.slice(first, Math.max(end, first + 1));
    if (visible.length === 0) {
      this.#axis.replaceChildren();
      this.#rows.replaceChildren(el('p', { class: 'empty muted' }, 'No call matches these filters.'));
      return;
    }
    const from = visible[0]?.start ?? 0;
    const scale = { from, span: Math.max(...visible.map((call) => call.start + call.duration)) - from || 1 };
    const ticks = Array.from({ length: TICKS }, (_, tick) =>
      tick === 0 ? formatDuration(from) : `+${formatDuration((scale.span * tick) / TICKS)}`,
    );
    this.#axis.replaceChildren(...ticks.map((text) => el('span', {}, text)));
    this.#rows.replaceChildren(...visible.map((call, offset) => this.#renderRow(call, first + offset, scale)));
  }

  #renderRow(call: PageCall, index: number, scale: Scale): HTMLElement {
    const row = el(
      'div',
      {
        class: 'row',
        id: `call-${index}`,
        role: 'option',
        'aria-selected': String(index === this.#chosen),
        'aria-posinset': String(index + 1),
        'aria-setsize': String(this.#calls.length),
      },
      el('span', {}, statusBadge(call)),
      el('span', { class: 'muted' }, call.client),
      el('code', {}, el('b', {}, call.method), ` ${call.uri.replace(/^https:\/\//, '')}`),
      el('span', { class: 'number' }, formatDuration(call.duration)),
      callTrack(call, scale),
    );
    row.style.top = `${index * ROW_HEIGHT}px`;
    return row;
  }
}
