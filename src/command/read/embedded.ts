// Finds our lines wherever a wrapper has put them. The one rule: look into every JSON object that a
// text holds, and into every string that such an object holds, after undoing the quoting around it.
import { EVENT_NAME } from '../../contract/event';
import { type Fields, isLabelSet, isOurs } from './parse';

/** `json` is the object's own text, where it stood as such. */
export type OnFound = (fields: Fields, json?: string) => void;

export const MAX_DEPTH = 32;
/** A text of nothing but opening braces must not take quadratic time. */
const MAX_FALSE_STARTS = 16;
const QUOTED = /"(?:[^"\\]|\\.){20,}"/g;

/** In JSON, an object comes only after `:`, `,`, `[` or a space. One that comes after anything else starts a new value. */
const NEW_VALUE = /[^:,[\s]\{"[\w@]/g;
/** `"event":"request.http`, under any number of layers of quoting. */
const EVENT_FIELD = /event[\\"]+\s*:\s*[\\"]+request\.http(?:\.\w+)?[\\"]/g;

/** Where a JSON value follows another, whole or torn, with nothing in between. */
export function valueStarts(text: string): number[] {
  return Array.from(text.matchAll(NEW_VALUE), ({ index }) => index + 1);
}

/** How many of our lines the text holds, whether or not they can be read. */
export function countMentions(text: string): number {
  return text.match(EVENT_FIELD)?.length ?? 0;
}

export function findInText(text: string, onFound: OnFound, depth = 0): boolean {
  if (depth > MAX_DEPTH || !text.includes(EVENT_NAME)) return false;
  // CSV doubles the quotes in a cell, and logfmt escapes them.
  if (/""event""|\\""event\\+""/.test(text) && findInText(text.replaceAll('""', '"'), onFound, depth + 8)) return true;
  if (findInObjects(text, onFound, depth)) return true;
  if (!text.includes('\\"') || text.length > 1_000_000) return false;
  return (text.match(QUOTED) ?? []).filter((quoted) => findInValue(parse(quoted), onFound, depth + 8)).length > 0;
}

function findInObjects(text: string, onFound: OnFound, depth: number): boolean {
  const take = (json: string): boolean | undefined => {
    const value = parse(json);
    if (!isOurs(value) || isLabelSet(value))
      return value === undefined ? undefined : findInValue(value, onFound, depth + 1);
    onFound(value, json);
    return true;
  };
  // Nearly every line is one object, perhaps after a prefix.
  const whole = take(text.slice(text.indexOf('{'), text.lastIndexOf('}') + 1));
  if (whole !== undefined) return whole;

  let isFound = false;
  for (let start = text.indexOf('{'), misses = 0; start !== -1 && misses < MAX_FALSE_STARTS; ) {
    const end = endOfObject(text, start);
    const taken = end === undefined ? undefined : take(text.slice(start, end));
    isFound ||= taken === true;
    if (taken === undefined) misses++;
    start = text.indexOf('{', taken === undefined ? start + 1 : end);
  }
  return isFound;
}

function findInValue(value: unknown, onFound: OnFound, depth: number): boolean {
  if (typeof value === 'string') return findInText(value, onFound, depth + 1);
  if (typeof value !== 'object' || value === null || depth > MAX_DEPTH) return false;
  if (isOurs(value)) {
    onFound(value);
    if (!isLabelSet(value)) return true;
  }
  return Object.values(value).filter((inner) => findInValue(inner, onFound, depth + 1)).length > 0 || isOurs(value);
}

function endOfObject(text: string, start: number): number | undefined {
  let isInString = false;
  for (let at = start, open = 0; at < text.length; at++) {
    const character = text[at];
    if (isInString && character === '\\') at++;
    else if (character === '"') isInString = !isInString;
    else if (!isInString && character === '{') open++;
    else if (!isInString && character === '}' && --open === 0) return at + 1;
  }
  return undefined;
}

export function parse(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}
