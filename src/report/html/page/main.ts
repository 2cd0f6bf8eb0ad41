import { gapNotes, partialNote } from '../../wording';
import type { PageData } from '../data';
import { PHASES, swatch } from './bars';
import { el } from './dom';
import { Filters } from './filters';
import { renderFindings, renderHeader, renderSummary } from './overview';
import { Waterfall } from './waterfall';

const data: PageData = JSON.parse(document.getElementById('data')?.textContent ?? '');
const waterfall = new Waterfall();
const filters = new Filters(data.kept, (calls) => waterfall.show(calls));

const partial = partialNote(data.kept.length, data.calls);
const notes = [
  partial && `The timeline holds ${partial}. Routes and findings cover them all.`,
  ...gapNotes(data),
].filter(Boolean);
const legend = el('div', { class: 'legend' }, ...PHASES.map((phase) => swatch(phase, phase)));

document.body.append(
  el(
    'main',
    {},
    renderHeader(data),
    notes.length > 0 && el('p', { class: 'card note' }, notes.join(' ')),
    renderFindings(data),
    renderSummary(data, (text) => filters.showOnly(text)),
    el(
      'section',
      {},
      el('div', { class: 'title' }, el('h2', {}, 'Timeline'), legend),
      filters.element,
      waterfall.element,
    ),
  ),
);
filters.apply();

document.addEventListener('keydown', (event) => {
  if (event.key !== '/' || event.target === filters.search) return;
  event.preventDefault();
  filters.search.focus();
});
