// A CSV export that has taken the event apart, with a column for each field: `jsonPayload.caller.line`.
import { parse as parseCsv } from 'csv-parse/sync';
import { EVENT_NAME } from '../../contract/event';
import { parse } from './embedded';
import type { Fields } from './parse';
import { isRounded, readNumber } from './spreadsheet';

const NUMBER_FIELDS = `version pid count status startTime duration line age calls failures waited dropped test remotePort
  requestBodySize responseBodySize retryAfter queue dns connect tls wait download limit remaining reset date sunset`;
const BOOLEAN_FIELDS = 'mocked routeOnly unread reused secretInClear linked conditional';
const OTHER_CAMEL_CASE_FIELDS = `retryOf requestId traceId httpVersion remoteAddress rateLimit socketPath headersDigest
  idempotencyKeyHash requestHeaders responseHeaders`;

const [NUMBERS, BOOLEANS] = [new Set(NUMBER_FIELDS.split(/\s+/)), new Set(BOOLEAN_FIELDS.split(' '))];
const SPELLINGS = new Map(
  [...NUMBERS, ...BOOLEANS, ...OTHER_CAMEL_CASE_FIELDS.split(/\s+/)].map((name) => [name.toLowerCase(), name]),
);
/** These have no fraction, so `6,923` can only mark thousands. */
const COUNTS = new Set(['pid', 'calls', 'dropped', 'line', 'remotePort', 'requestBodySize', 'responseBodySize']);
const NEEDED = ['client', 'count', 'outcome', 'startTime', 'duration', 'attempts'];
const NO_VALUE = /^(?:null|#?n\/a|)$/i;
const DELIMITERS = [',', ';', '\t', '|'];

interface Row {
  readonly fields: Fields;
  /** Why the fields cannot be trusted. */
  readonly fault: string | undefined;
}

export type RowReader = (line: string) => Row;

/** `undefined` unless the line is the header of such a file. Letter case and padding do not matter in a header. */
export function rowReaderFor(header: string): RowReader | undefined {
  if (header.length > 65_536 || header.includes('{') || !/attempts|start.?time/i.test(header)) return undefined;
  for (const delimiter of DELIMITERS) {
    const paths = pathsOf(cellsOf(header, delimiter));
    if (paths) return (line) => readRow(paths, cellsOf(line, delimiter), delimiter);
  }
  return undefined;
}

function cellsOf(line: string, delimiter: string): string[] {
  try {
    const [cells = []]: string[][] = parseCsv(line, { delimiter, relax_quotes: true, trim: true });
    return cells.map((cell) => cell.trim());
  } catch {
    return [];
  }
}

/** For each column, the path of its field, such as `['caller', 'line']`. It is empty for a column that is not ours. */
function pathsOf(titles: readonly string[]): string[][] | undefined {
  const names = titles.map((title) => title.toLowerCase().replace(/[\s_-]/g, ''));
  const isOurPrefix = (prefix: string): boolean =>
    names.some((name) => name === `${prefix}attempts` || name === `${prefix}starttime`);
  const prefix = names.flatMap((name) => (name.endsWith('event') ? [name.slice(0, -5)] : [])).find(isOurPrefix);
  if (prefix === undefined) return undefined;
  return names.map((name, index) => {
    if (!name.startsWith(prefix) || name === prefix) return [];
    const path = name
      .slice(prefix.length)
      .split('.')
      .map((key) => SPELLINGS.get(key) ?? key);
    // A log store may put a `Status` of its own beside our `status`.
    const exact = titles.findIndex((title, at) => names[at] === name && title.endsWith(path.join('.')));
    return exact === -1 || exact === index ? path : [];
  });
}

function readRow(paths: readonly (readonly string[])[], cells: readonly string[], delimiter: string): Row {
  const fields: Fields = {};
  let fault: string | undefined;
  let startCell = '';
  for (const [index, cell] of cells.entries()) {
    const path = paths[index] ?? [];
    const name = path.at(-1);
    if (name === undefined || NO_VALUE.test(cell)) continue;
    if (name === 'startTime' && path.length === 1) startCell = cell;
    const value = readValue(name, cell, delimiter);
    // The log store's own `date` column, for one, is no field of ours.
    if (Number.isNaN(value) && (name !== 'date' || path.length > 1))
      fault ??= `the column ${path.join('.')} holds no plain number; export the log again, and do not save it from a spreadsheet`;
    setField(fields, path, value);
  }
  if (isRounded(startCell, fields))
    fault = 'a spreadsheet has rounded startTime, as in 1.79782E+12; use the export as it was downloaded';
  // Where each item of a list has its own columns, an empty list has none.
  if (fields.count === 0) fields.attempts ??= [];
  const absent = fields.event === EVENT_NAME && NEEDED.find((name) => fields[name] === undefined);
  if (absent) fault ??= `the column ${absent} is missing or empty`;
  return { fields, fault };
}

function readValue(name: string, cell: string, delimiter: string): unknown {
  if (COUNTS.has(name) && /^\d{1,3}[,.]\d{3}$/.test(cell) && !cell.endsWith('000'))
    return Number(cell.replace(/\D/, ''));
  if (NUMBERS.has(name)) return readNumber(cell, delimiter);
  if (BOOLEANS.has(name)) return /^(?:true|1)$/i.test(cell);
  return /^[[{]/.test(cell) ? (parse(cell) ?? cell) : cell;
}

/** A key of digits makes a list, as in CloudWatch's `attempts.0.method`. No key is `__proto__`: paths have no `_`. */
function setField(fields: Fields, path: readonly string[], value: unknown): void {
  let owner = fields;
  for (const [index, key] of path.entries()) {
    const next = path[index + 1];
    if (Array.isArray(owner) && !/^\d{1,3}$/.test(key)) return;
    if (next === undefined) owner[key] = value;
    else if (typeof owner[key] !== 'object' || owner[key] === null) owner[key] = /^\d+$/.test(next) ? [] : {};
    owner = owner[key] as Fields;
  }
}
