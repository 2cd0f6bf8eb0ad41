import type { PageAttempt, PageCall } from '../data';
import { el } from './dom';

export const PHASES = ['queue', 'dns', 'connect', 'tls', 'wait', 'download'] as const;

/** The stretch of time that a track shows. */
export interface Scale {
  readonly from: number;
  readonly span: number;
}

function place(element: HTMLElement, start: number, duration: number, { from, span }: Scale): HTMLElement {
  element.style.left = `${((start - from) / span) * 100}%`;
  element.style.width = `${(duration / span) * 100}%`;
  return element;
}

export function attemptBar(attempt: PageAttempt, scale: Scale): HTMLElement {
  const bar = el('span', { class: `bar ${attempt.outcome}` });
  for (const phase of PHASES) {
    const ms = attempt.timings[phase];
    if (!ms) continue;
    const part = bar.appendChild(el('i', { class: phase }));
    part.style.width = `${(ms / attempt.duration) * 100}%`;
  }
  return place(bar, attempt.start, attempt.duration, scale);
}

/** A thin line for the whole call, with a bar on it for each attempt. */
export function callTrack(call: PageCall, scale: Scale): HTMLElement {
  const line = place(el('span', { class: 'thread' }), call.start, call.duration, scale);
  return el('span', { class: 'track' }, line, ...call.attempts.map((attempt) => attemptBar(attempt, scale)));
}

export function swatch(phase: string, text: string): HTMLElement {
  return el('span', { class: 'key' }, el('i', { class: phase }), text);
}
