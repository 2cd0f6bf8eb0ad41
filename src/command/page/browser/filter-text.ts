// Changes to the filter's text that keep what the user has typed.
import { parseFilter, SelectionError, type Term } from '../../select/filter';

export const wordsOf = (text = ''): string[] => text.match(/(?:"(?:[^"\\]|\\.)*"|\S)+/g) ?? [];

export function hasTerms(text: string | undefined, terms: readonly string[]): boolean {
  return terms.length > 0 && terms.every((term) => wordsOf(text).includes(term));
}

export function withTerms(text: string | undefined, terms: readonly string[]): string {
  return [...new Set([...wordsOf(text), ...terms])].join(' ');
}

export function withoutTerms(text: string | undefined, terms: readonly string[]): string {
  return wordsOf(text)
    .filter((word) => !terms.includes(word))
    .join(' ');
}

/** The terms, or why the text is no filter. */
export function tryFilter(text = ''): readonly Term[] | string {
  try {
    // A term that is still being typed, such as `-` or `status:`, does not count yet.
    return parseFilter(text.replace(/(?:^|\s)(?:-|-?[a-z]+:)\s*$/i, ''));
  } catch (error) {
    if (error instanceof SelectionError) return error.message;
    throw error;
  }
}
