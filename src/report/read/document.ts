// JSON that spans lines, or one line of any length, as the export of a log service does.
import { JSONParser, TokenType } from '@streamparser/json';
import { findInText, MAX_DEPTH, type OnFound } from './embedded';
import { type Fields, isOurs } from './parse';

/** An event's own lists are shorter, so a longer one is a list of records, and need not be kept. */
const LONGEST_OWN_LIST = 128;

/** One JSON value, read as it comes. */
export class Document {
  isOver = false;
  readonly #parser = new JSONParser({ stringBufferSize: 0 });
  #found: (readonly [Fields, string | undefined])[] = [];
  #missed: string[] = [];

  /** `onMissed` gets each string in which nothing was found. */
  constructor(
    private readonly onFound: OnFound,
    private readonly onMissed: (text: string) => void,
  ) {
    const keep: OnFound = (fields, json) => this.#found.push([fields, json]);
    this.#parser.onValue = ({ value, key, parent, stack }) => {
      if (isOurs(value)) keep(value);
      else if (typeof value === 'string' && key !== 'event' && !findInText(value, keep)) this.#missed.push(value);
      if (Array.isArray(parent) && parent.length > LONGEST_OWN_LIST) parent.pop();
      this.isOver = stack.length === 0;
    };
    let depth = 0;
    this.#parser.onToken = ({ token }) => {
      if (token === TokenType.RIGHT_BRACE || token === TokenType.RIGHT_BRACKET) depth--;
      if ((token === TokenType.LEFT_BRACE || token === TokenType.LEFT_BRACKET) && ++depth > 2 * MAX_DEPTH)
        throw new RangeError('too deep');
    };
  }

  /** False if the text does not continue the value, which then ends. */
  write(text: string): boolean {
    let isValid = true;
    try {
      this.#parser.write(text);
    } catch {
      // What follows a whole value, such as the rest of a CSV row, is no fault.
      isValid = this.isOver;
      this.isOver = true;
    }
    for (const [fields, json] of this.#found.splice(0)) this.onFound(fields, json);
    for (const missed of this.#missed.splice(0)) this.onMissed(missed);
    return isValid;
  }
}
