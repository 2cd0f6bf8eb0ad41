// Reads JSON as people write it: with comments, trailing commas, a byte-order mark or in UTF-16.
import { detectEncoding } from './encoding';

export function decodeText(bytes: Uint8Array): string {
  return new (process.getBuiltinModule('node:util').TextDecoder)(detectEncoding(bytes)).decode(bytes);
}

/** An error quotes none of the text, which may hold a secret. */
export function parseJsonFile(text: string): unknown {
  if (text.trim() === '') throw new SyntaxError('the file is empty');
  try {
    return JSON.parse(text);
  } catch {
    // Only such a file is worth loading a parser for.
  }
  const { parse, printParseErrorCode } = require('jsonc-parser') as typeof import('jsonc-parser');
  const errors: import('jsonc-parser').ParseError[] = [];
  const value: unknown = parse(text, errors, { allowTrailingComma: true });
  const [first] = errors;
  if (!first) return value;
  const cause = /^(?:<{7}|>{7})/m.test(text)
    ? 'the marks of a merge conflict'
    : printParseErrorCode(first.error)
        .replace(/\B[A-Z]/g, ' $&')
        .toLowerCase();
  throw new SyntaxError(`it is not valid JSON at line ${text.slice(0, first.offset).split('\n').length}: ${cause}`);
}
