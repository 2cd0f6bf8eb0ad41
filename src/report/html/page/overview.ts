import { formatDuration } from '../../../base/duration';
import type { SummaryRow } from '../../summary';
import { countOf } from '../../wording';
import type { PageData } from '../data';
import { el } from './dom';

const FIRST_ROWS = 8;
const FIRST_FINDINGS = 6;
const GRAVE = new Set(['secret-over-http', 'unsafe-retry']);

export function renderHeader({ calls, requests, failures, duration, startTime, findings }: PageData): HTMLElement {
  const figure = (label: string, value: string, tone = ''): HTMLElement =>
    el('div', { class: tone }, el('dt', {}, label), el('dd', {}, value));
  const count = (value: number): string => value.toLocaleString('en-US');
  const started = new Date(startTime).toLocaleString('en-GB', { dateStyle: 'medium', timeStyle: 'medium' });
  return el(
    'header',
    {},
    el(
      'div',
      {},
      el('h1', {}, 'Outgoing HTTP calls'),
      el('p', { class: 'muted' }, calls > 0 ? started : 'No calls were made.'),
    ),
    el(
      'dl',
      {},
      figure('Calls', count(calls)),
      figure('Requests', count(requests)),
      figure('Failed', count(failures), failures > 0 ? 'bad' : ''),
      figure('Findings', count(findings.length), findings.length > 0 ? 'warn' : ''),
      figure('Span', formatDuration(duration)),
    ),
  );
}

/** Shows the first few items, and a button for the rest. */
function fillFirst<Item>(
  parent: HTMLElement,
  items: readonly Item[],
  first: number,
  noun: string,
  render: (item: Item) => HTMLElement,
): HTMLElement | false {
  parent.append(...items.slice(0, first).map(render));
  if (items.length <= first) return false;
  const button = el('button', { class: 'more' }, `Show ${countOf(items.length - first, `more ${noun}`)}`);
  button.addEventListener('click', () => {
    const rest = items.slice(first).map(render);
    parent.append(...rest);
    button.remove();
    rest[0]?.setAttribute('tabindex', '-1');
    rest[0]?.focus();
  });
  return button;
}

export function renderFindings({ findings }: PageData): HTMLElement {
  const list = el('ul', { class: 'findings' });
  const more = fillFirst(
    list,
    findings,
    FIRST_FINDINGS,
    'finding',
    ({ kind, title, subject, count, evidence, advice, place }) =>
      el(
        'li',
        { class: `card ${GRAVE.has(kind) ? 'grave' : ''}` },
        el('h3', {}, title, count > 1 && el('span', { class: 'muted' }, ` ×${count.toLocaleString('en-US')}`)),
        el('code', {}, subject),
        el('p', {}, `${evidence} ${advice}`),
        place && el('code', { class: 'muted' }, place),
      ),
  );
  return el(
    'section',
    {},
    el('h2', {}, 'Findings'),
    findings.length === 0 ? el('p', { class: 'muted' }, 'None.') : list,
    more,
  );
}

export function renderSummary({ summary }: PageData, onPick: (text: string) => void): HTMLElement {
  const longest = summary.reduce((most, { total }) => Math.max(most, total), 0) || 1;
  const number = (text: string, tone = ''): HTMLElement => el('td', { class: `number ${tone}` }, text);
  const renderRow = (row: SummaryRow): HTMLElement => {
    const pick = el(
      'button',
      { title: 'Show these calls' },
      el('code', {}, el('b', {}, row.method), ` ${row.route || '-'}`),
    );
    pick.addEventListener('click', () => onPick(`${row.service} ${row.method} ${row.route}`.replace('(other)', '')));
    const share = el('i', { class: 'wait' });
    share.style.width = `${(row.total / longest) * 100}%`;
    return el(
      'tr',
      {},
      el('td', {}, row.service),
      el('td', {}, pick),
      number(row.calls.toLocaleString('en-US')),
      number(row.failures.toLocaleString('en-US'), row.failures > 0 ? 'bad' : 'muted'),
      ...[row.p50, row.p95, row.total].map((ms) => number(formatDuration(ms))),
      el('td', { class: 'share' }, share),
      el('td', { class: 'muted' }, row.packages.join(', ')),
    );
  };
  const head = (text: string, kind = ''): HTMLElement => el('th', { scope: 'col', class: kind }, text);
  const numbers = ['Calls', 'Failed', 'p50', 'p95', 'Total'].map((text) => head(text, 'number'));
  const body = el('tbody', {});
  const more = fillFirst(body, summary, FIRST_ROWS, 'route', renderRow);
  const table = el(
    'table',
    {},
    el('thead', {}, el('tr', {}, head('Service'), head('Route'), ...numbers, el('td', {}), head('Caller'))),
    body,
  );
  return el('section', {}, el('h2', {}, 'Routes'), el('div', { class: 'card scrolls' }, table), more);
}
