// The filter language of `--where` and of the page. This file also runs in the browser.
import type { CallFacts } from '../resolve/call';
import { parseDuration } from './duration';
import { nearest } from './nearest';

const FIELDS = [
  ...['service', 'route', 'method', 'operation', 'status', 'error', 'client', 'package', 'caller', 'parent'],
  ...['app', 'release', 'instance', 'duration'],
] as const;

/** `words` is a term with no field. */
export type Field = (typeof FIELDS)[number] | 'words';

/** What a term looks at. Calls that are only counted have no more than their facts. */
export interface Filtered extends Omit<CallFacts, 'stack' | 'outcome'> {
  readonly outcome: string;
  readonly duration?: number;
  /** Each line on its stack, as `file:line`. */
  readonly frames?: readonly string[];
  /** Each dependency on its stack, where there are several. */
  readonly packages?: readonly string[] | undefined;
  /** What plain words search, in lower case. */
  readonly text?: string;
}

export interface Term {
  readonly field: Field;
  readonly value: string;
  readonly isNegated: boolean;
  holds(call: Filtered): boolean;
}

/** A filter or a time that cannot be used. The message says why. */
export class SelectionError extends Error {}

/** A minus, a field, and a value that may have quoted parts. */
const TERM = /(-?)(?:([a-z]+):(?!\/\/))?((?:"(?:[^"\\]|\\.)*"|'[^']*'(?=\s|$)|[^\s"])*)("?)/gi;
const QUOTED = /"((?:[^"\\]|\\.)*)"|^'([^']*)'$|(\*)|([^"*]+)/g;
const STATUS_WORDS = ['failed', 'completed', 'aborted', 'unfinished', 'stopped', 'pending'];

export function parseFilter(text: string): Term[] {
  const terms: Term[] = [];
  for (const [whole, minus, name, value = '', openQuote] of text.matchAll(TERM)) {
    if (openQuote) throw new SelectionError(`a quote is not closed in ${text.trim()}`);
    if (whole === '') continue;
    // As a plain word it would match next to nothing, and an empty answer reads as if nothing had gone wrong.
    if (/^(?:OR|AND|NOT|\|\||&&)$/.test(whole))
      throw new SelectionError(`there is no ${whole}: a call must match every term, and - before a term negates it`);
    const field = name === undefined ? 'words' : fieldNamed(name, value);
    const written = field === 'words' && name !== undefined ? `${name}:${value}` : value;
    if (written === '') throw new SelectionError(`"${whole}" needs a value after it`);
    const test = testFor(field, written);
    terms.push({
      field,
      value: unquoted(written),
      isNegated: minus !== '',
      holds: minus ? (call) => !test(call) : test,
    });
  }
  return terms;
}

/** The term that matches just this value, whatever characters it has. */
export function termFor(field: Field, value: string): string {
  const text = /^(?!\/\/)[^\s"'*\\]+$/.test(value) ? value : `"${value.replace(/["\\*]/g, '\\$&')}"`;
  return field === 'words' ? text : `${field}:${text}`;
}

function fieldNamed(typed: string, value: string): Field {
  const { name, edits } = nearest(typed, FIELDS);
  if (edits === 0) return name as Field;
  // A host with its port, such as localhost:4001.
  if (/^\d/.test(value) && edits > 2) return 'words';
  throw new SelectionError(`there is no field "${typed}"; did you mean "${name}"? The fields are ${FIELDS.join(', ')}`);
}

function unquoted(written: string): string {
  return written.replace(QUOTED, (all, double, single) => single ?? double?.replace(/\\(["\\*])/g, '$1') ?? all);
}

/** The value's texts between its wildcards. Inside double quotes, `\*` is a plain star. */
function piecesOf(written: string): string[] {
  const pieces = [''];
  for (const [all, double, single] of written.toLowerCase().matchAll(QUOTED)) {
    for (const [token] of (double ?? single ?? all).matchAll(double === undefined ? /\*|[^*]+/g : /\\["\\*]|./gs)) {
      if (token === '*') pieces.push('');
      else
        pieces[pieces.length - 1] +=
          double !== undefined && token.length === 2 && token[0] === '\\' ? token.slice(1) : token;
    }
  }
  return pieces;
}

type Matcher = (text: string | undefined) => boolean;

/** No regular expression is made, since one with many wildcards could take very long. */
function matcherOf(pieces: readonly string[]): Matcher {
  const [first = '', ...rest] = pieces;
  const last = rest.pop();
  return (given) => {
    const text = given?.toLowerCase();
    if (text === undefined || last === undefined) return (text ?? '') === first && last === undefined;
    let at = text.startsWith(first) ? first.length : -1;
    for (const piece of rest)
      if (at !== -1) at = text.includes(piece, at) ? text.indexOf(piece, at) + piece.length : -1;
    return at !== -1 && text.length - last.length >= at && text.endsWith(last);
  };
}

function testFor(field: Field, written: string): Term['holds'] {
  const pieces = piecesOf(written);
  const matches = matcherOf(pieces);
  switch (field) {
    case 'words': {
      const isInside = matcherOf(['', ...pieces, '']);
      return ({ text }) => isInside(text);
    }
    case 'service':
      return ({ service }) => matches(service) || matches(service.replace(/:\d+$/, ''));
    case 'route':
      return routeTest(unquoted(written), matches);
    case 'status':
      return statusTest(unquoted(written).toLowerCase());
    case 'error':
      return (call) => failuresOf(call).some(matches);
    case 'package':
      return (call) => matches(call.package) || (call.packages ?? []).some(matches);
    case 'caller': {
      // The start of a path may be left out, and so may the line.
      const isTail = matcherOf(['', `/${pieces[0]}`, ...pieces.slice(1)]);
      const isPlace = (place: string): boolean => matches(place) || isTail(place.replaceAll('\\', '/'));
      return ({ frames = [] }) => frames.some((frame) => isPlace(frame) || isPlace(frame.replace(/:\d+$/, '')));
    }
    case 'duration':
      return durationTest(unquoted(written));
    default:
      return (call) => matches(call[field as 'method']);
  }
}

/** How each of its failed attempts ended, the last one too. */
function failuresOf({ earlierFailures = {}, hasFailed, status = 0, error, outcome }: Filtered): string[] {
  const own = hasFailed ? [error ?? (status >= 400 ? String(status) : outcome)] : [];
  return [...Object.keys(earlierFailures), ...own];
}

/** A route may come with its method, and with a `:name` where the report has folded a word. */
function routeTest(value: string, matches: Matcher): Term['holds'] {
  const segments = value.replace(/^[A-Z]+ /, '').split('/');
  const fold = (route: string): string =>
    route
      .split('/')
      .map((segment, index) => (segments[index] === ':name' && segment ? ':name' : segment))
      .join('/');
  return ({ method, route }) => {
    const shown = segments.includes(':name') ? fold(route) : route;
    return matches(shown) || matches(`${method} ${shown}`);
  };
}

function statusTest(value: string): Term['holds'] {
  if (value === 'failed') return ({ hasFailed }) => hasFailed;
  if (STATUS_WORDS.includes(value)) return ({ outcome }) => outcome === value;
  const start = /^(\d{1,3})(?:x{1,2}|\*)?$|^\*$/.exec(value);
  if (start) return ({ status }) => status !== undefined && String(status).startsWith(start[1] ?? '');
  const hint = `give a number such as 503 or 5xx, or one of ${STATUS_WORDS.join(', ')}. An error's code goes after error:`;
  const guess = /\d/.test(value) ? '' : `did you mean "${nearest(value, STATUS_WORDS).name}"? `;
  throw new SelectionError(`"${value}" is no status; ${guess}${hint}`);
}

function durationTest(value: string): Term['holds'] {
  const [, sign, orEqual, amount = ''] = /^([<>])(=?)(.*)$/.exec(value) ?? [];
  const limit = /^[\d.]+$/.test(amount) ? Number(amount) : parseDuration(amount);
  if (limit === undefined || Number.isNaN(limit))
    throw new SelectionError(`"${value}" is no limit on a duration; write it as in duration:>1s or duration:<250ms`);
  return ({ duration = Number.NaN }) =>
    (sign === '>' ? duration > limit : duration < limit) || (orEqual === '=' && duration === limit);
}
