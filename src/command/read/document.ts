// JSON that spans lines, or one line of any length, as the export of a log service does.
import { JSONParser, TokenType } from '@streamparser/json';
import { findInText, MAX_DEPTH, type OnFound } from './embedded';
import { type Fields, isOurs } from './parse';

/** An event's own lists are shorter, so a longer one is a list of records, and need not be kept. */
const LONGEST_OWN_LIST = 128;

/** One JSON value, or several that follow each other, read as they come. */
export class Document {
  readonly #parser = new JSONParser({ stringBufferSize: 0, separator: '' });
  readonly #found: (readonly [Fields, string | undefined])[] = [];
  #depth = 0;

  constructor(private readonly onFound: OnFound) {
    const keep: OnFound = (fields, json) => this.#found.push([fields, json]);
    this.#parser.onValue = ({ value, parent }) => {
      if (isOurs(value)) keep(value);
      else if (typeof value === 'string') findInText(value, keep);
      if (Array.isArray(parent) && parent.length > LONGEST_OWN_LIST) parent.pop();
    };
    this.#parser.onToken = ({ token }) => {
      if (token === TokenType.RIGHT_BRACE || token === TokenType.RIGHT_BRACKET) this.#depth--;
      if ((token === TokenType.LEFT_BRACE || token === TokenType.LEFT_BRACKET) && ++this.#depth > 2 * MAX_DEPTH)
        throw new RangeError('too deep');
    };
  }

  /** Whether each value that has begun has also ended. */
  get isWhole(): boolean {
    return this.#depth <= 0;
  }

  /** False if the text is not JSON that continues the document. Nothing can be written after that. */
  write(text: string): boolean {
    let isValid = true;
    try {
      this.#parser.write(text);
    } catch {
      isValid = false;
    }
    // `onFound` may throw, which must not be taken for the parser's error.
    for (const [fields, json] of this.#found.splice(0)) this.onFound(fields, json);
    return isValid;
  }
}
