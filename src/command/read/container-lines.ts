// Container runtimes wrap each line of an app, and split it at 16 KiB.
import { parse } from './embedded';
import type { Fields } from './parse';

/** Kubernetes: a time, the stream, and `P` for a part of a line or `F` for its end. */
const CRI = /^\S+ (stdout|stderr) ([PF])(?::\S*)? /;
const MAX_JOINED_LENGTH = 8 * 1024 * 1024;

export class ContainerLines {
  /** The parts of a long line so far, by stream. */
  readonly #parts = new Map<string, string>();

  /** The app's own line, or `undefined` while more of it is to come. Any other line comes back as it is. */
  join(line: string): string | undefined {
    let [stream, text, isPart] = ['', line, false];
    if (line.startsWith('{"log":')) {
      const record = parse(line) as Fields | undefined;
      if (typeof record?.log !== 'string') return line;
      [stream, text, isPart] = [String(record.stream), record.log, !/}\s*$|\n$/.test(record.log)];
      // A part can end in a brace by chance.
      isPart ||= record.log.length >= 16_000 && !record.log.endsWith('\n');
    } else {
      const match = line.startsWith('{') ? null : CRI.exec(line);
      if (!match) return line;
      [stream, text, isPart] = [match[1] ?? '', line.slice(match[0].length), match[2] === 'P'];
    }
    const joined = (this.#parts.get(stream) ?? '') + text;
    this.#parts.delete(stream);
    if (!isPart || joined.length > MAX_JOINED_LENGTH) return joined;
    this.#parts.set(stream, joined);
    return undefined;
  }

  /** The lines whose end never came. */
  rest(): Iterable<string> {
    return this.#parts.values();
  }
}
