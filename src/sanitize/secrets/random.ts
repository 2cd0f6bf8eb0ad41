// Tells a random string from words, by how often it switches between digits, lower case and upper case.

export const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/i;

/** A word, with or without its capital, counts as one piece. So do a number, and a run of capitals. */
const PIECE = /[A-Z]?[a-z]{2,}|[a-z]|[A-Z]+?(?=[A-Z][a-z]{2}|[^A-Z]|$)|\d+/g;
/** The pieces of random text average two or three characters, and those of words and numbers four or more. */
const LONGEST_MEAN_PIECE = 3.4;
/** A longer text is judged by this much of it. */
const SAMPLE = 256;
const UUID_OR_TIME = new RegExp(`${UUID.source}|\\d{4}-\\d\\d-\\d\\d(?:T[\\d:.]+Z?)?`, 'gi');
const TOKEN_CHARACTERS = /^[\w.+/=|~:-]+$/;

/** Whether the text has `shortest` letters and digits or more, and they spell no words. UUIDs and times do not count. */
export function looksRandom(text: string, shortest: number): boolean {
  if (text.length < shortest) return false;
  const sample = text.slice(0, SAMPLE);
  if (!TOKEN_CHARACTERS.test(sample)) return false;
  const rest = sample.replace(UUID_OR_TIME, '-');
  // Short words and numbers between separators, as in a slug or a version, are no sign of chance.
  const runs = rest.split(/[^A-Za-z\d]+/).filter((run) => !isWords(run));
  const length = runs.join('').length;
  const all = rest.replace(/[^A-Za-z\d]/g, '').length;
  if (all < shortest || length < shortest / 2 || length < all / 3) return false;
  // Nobody writes this much hex by hand, whatever runs it happens to have.
  if (runs.some((run) => run.length >= 24 && /^[\da-f]+$/i.test(run))) return true;
  const pieces = runs.reduce((count, run) => count + (run.match(PIECE)?.length ?? 0), 0);
  const digitRuns = runs.reduce((count, run) => count + (run.match(/\d+/g)?.length ?? 0), 0);
  return length / pieces <= LONGEST_MEAN_PIECE || (digitRuns >= 4 && length / pieces <= 1.5 * LONGEST_MEAN_PIECE);
}

/** One word, perhaps with a number, or a name in camel case whose words can be spoken. */
function isWords(run: string): boolean {
  if (/^(?:[A-Z]?[a-z]*|[A-Z]*|\d*|[A-Z]?[a-z]{3,12}\d{1,4})$/.test(run)) return true;
  const words = run.replace(/V?\d{1,2}$/, '').match(PIECE) ?? [];
  const spoken = words
    .filter((word) => /^[A-Z]?[a-z]{2,}$/.test(word) && /[aeiouy]/i.test(word) && !/[^aeiouy]{5}/i.test(word))
    .join('');
  const isCamelCase = /^(?:[A-Z]{0,5}[a-z]+)(?:[A-Z2][A-Z]{0,5}[a-z]+)*[A-Z]{0,5}(?:V?\d{1,2})?$/.test(run);
  return isCamelCase && spoken.length >= 0.55 * run.length;
}

const SPACE = 32;
const AMPERSAND = 38;
const SLASH = 47;
const EQUALS = 61;
const QUESTION_MARK = 63;

function endsPart(code: number): boolean {
  return code === SLASH || code === AMPERSAND || code === QUESTION_MARK || code === SPACE || code === EQUALS;
}

/**
 * Whether a segment, a value or a word has this many characters. It runs for every request, so it reads few of them:
 * it jumps to where a long part would have to reach, and looks back from there for a separator.
 */
export function hasLongPart(text: string, length: number): boolean {
  for (let start = 0; start + length <= text.length; ) {
    let end = start + length - 1;
    while (end >= start && !endsPart(text.charCodeAt(end))) end--;
    if (end < start) {
      end = start + length;
      while (end < text.length && !endsPart(text.charCodeAt(end))) end++;
      // What ends in `=` is a name, unless that is base64's padding.
      if (text[end] !== '=' || end - start >= 2 * length) return true;
    }
    start = end + 1;
  }
  return false;
}
