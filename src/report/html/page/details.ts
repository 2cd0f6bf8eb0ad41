import { formatDuration } from '../../../base/duration';
import { countOf } from '../../wording';
import type { PageAttempt, PageCall } from '../data';
import { attemptBar, PHASES, swatch } from './bars';
import { el, statusBadge } from './dom';

/** The chosen call, attempt by attempt. */
export function renderDetails(call: PageCall | undefined): HTMLElement[] {
  if (!call) return [];
  const facts = [call.client, countOf(call.count, 'request'), formatDuration(call.duration), call.place, call.error];
  return [
    el('h3', {}, statusBadge(call), el('code', {}, `${call.method} ${call.uri}`.trim() || call.client)),
    el('p', { class: 'muted' }, facts.filter(Boolean).join(' · ')),
    el('ol', {}, ...call.attempts.map((attempt) => renderAttempt(attempt, call))),
  ];
}

function renderAttempt(attempt: PageAttempt, call: PageCall): HTMLElement {
  const phases = PHASES.flatMap((phase) => {
    const ms = attempt.timings[phase];
    return ms === undefined ? [] : swatch(phase, `${phase} ${formatDuration(ms)}`);
  });
  return el(
    'li',
    {},
    statusBadge(attempt),
    el(
      'div',
      {},
      attempt.request && el('code', {}, attempt.request),
      el('div', { class: 'muted' }, attempt.facts),
      el('div', { class: 'legend' }, ...phases),
    ),
    el('span', { class: 'number' }, formatDuration(attempt.duration)),
    el('span', { class: 'track' }, attemptBar(attempt, { from: call.start, span: call.duration || 1 })),
  );
}
