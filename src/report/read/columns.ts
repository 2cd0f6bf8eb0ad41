// A CSV export that has taken the event apart, with a column for each field: `jsonPayload.caller.line`.
import { parse as parseCsv } from 'csv-parse/sync';
import { parse } from './embedded';
import type { Fields } from './parse';

const NUMBERS = /(?:^|\.)(?:version|pid|count|status|startTime|duration|line|age|calls|failures|waited|dropped)$/;

export type RowReader = (line: string) => Fields | undefined;

/** `undefined` unless the line is the header of such a file. */
export function rowReaderFor(header: string): RowReader | undefined {
  const [, prefix] = /(?:^|[,;\t])"?([\w.@]*)attempts"?(?:[,;\t]|$)/.exec(header) ?? [];
  if (prefix === undefined || !header.includes(`${prefix}event`) || header.includes('{')) return undefined;
  const delimiter = /[,;\t]/.exec(header)?.[0] ?? ',';
  const cellsOf = (line: string): string[] => {
    try {
      return parseCsv(line, { delimiter, relax_quotes: true })[0] ?? [];
    } catch {
      return [];
    }
  };
  const names = cellsOf(header).map((name) => (name.startsWith(prefix) ? name.slice(prefix.length) : ''));
  return (line) => {
    const fields: Fields = Object.create(null);
    cellsOf(line).forEach((cell, index) => {
      const name = names[index];
      if (!name || cell === '') return;
      const path = name.split('.');
      const last = path.pop() as string;
      let owner = fields;
      for (const key of path) {
        if (typeof owner[key] !== 'object' || !Object.hasOwn(owner, key) || !owner[key])
          Object.defineProperty(owner, key, { value: {}, enumerable: true, configurable: true, writable: true });
        owner = owner[key] as Fields;
      }
      owner[last] = NUMBERS.test(name) ? Number(cell) : /^[[{]/.test(cell) ? parse(cell) : cell;
    });
    return fields;
  };
}
