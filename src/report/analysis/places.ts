// Which of a call's frames is the line to show: the loop, and not a helper that every route goes through.
import { readFileSync, statSync } from 'node:fs';
import { Recent } from '../../base/recent';
import type { Caller, Frame } from '../../contract/event';
import type { LoggedEvent } from '../read/parse';

const KEPT_FRAMES = 5;
const MAX_FRAMES = 20_000;
const LARGEST_SOURCE = 1024 * 1024;
const SHARED = '';
const LOOP = /\b(?:for(?: await)?|while) ?\(|\bdo ?\{|\.(?:map|flatMap|forEach|reduce) ?\(|\bArray\.from ?\(/;
const RESOURCE = /^(?:\/(?:api|rest|v?\d[\w.-]*)(?=\/))*(\/[^/]*)/;

const keyOf = ({ file, line }: Frame): string => `${file}:${line}`;

export function signatureOf(caller: Caller | undefined): string {
  return caller ? (caller.frames ?? [caller]).map(keyOf).join() : '';
}

/** A retry after a wait has lost the frames that were not awaiting it, or all of them. */
export function isSamePlace(first: Caller | undefined, retry: Caller | undefined): boolean {
  if (!first?.frames || !retry?.frames)
    return first?.package === retry?.package && (Boolean(first?.frames) || signatureOf(first) === signatureOf(retry));
  const [outer, inner] = [first.frames.map(keyOf), retry.frames.map(keyOf)];
  const isWithin = (part: string[], whole: string[]): boolean => {
    // Only so many frames are kept, so the outer ones of one may lie beyond those of the other.
    const end = whole.length < KEPT_FRAMES ? -1 : part.indexOf(whole.at(-1) ?? '');
    return (end === -1 ? part : part.slice(0, end + 1)).every((key) => whole.includes(key));
  };
  return isWithin(inner, outer) || isWithin(outer, inner);
}

export class Places {
  /** For each frame, the one resource that was called beneath it. */
  readonly #resources = new Map<string, string>();
  readonly #isLoop = new Recent<boolean>(MAX_FRAMES);
  readonly #sources = new Recent<readonly string[]>(20);

  note({ caller, service, method, route = '', operation }: LoggedEvent): void {
    if (!caller?.frames) return;
    const resource = `${service} ${method} ${RESOURCE.exec(route)?.[1]} ${operation}`;
    for (const frame of caller.frames) {
      const key = keyOf(frame);
      const known = this.#resources.get(key);
      if (known === undefined ? this.#resources.size < MAX_FRAMES : known !== resource)
        this.#resources.set(key, known === undefined ? resource : SHARED);
    }
  }

  /** The innermost line of the app's that belongs to this call, with the dependency that it called. */
  lineOf(caller: Caller | undefined): Caller | undefined {
    const frames = caller?.frames ?? [];
    return toCaller(caller, frames.find((frame) => !this.#isShared(frame)) ?? frames[1] ?? frames[0]);
  }

  /** The line in the loop, where the source is at hand to tell. */
  loopOf(caller: Caller | undefined): Caller | undefined {
    const frames = caller?.frames ?? [];
    // A loop beneath the call's own line is a helper's, as for retries.
    const own = Math.max(
      0,
      frames.findIndex((frame) => !this.#isShared(frame)),
    );
    const loop = frames.slice(own).find((frame) => this.#standsInLoop(frame));
    return loop ? toCaller(caller, loop) : this.lineOf(caller);
  }

  #isShared(frame: Frame): boolean {
    return this.#resources.get(keyOf(frame)) === SHARED;
  }

  #standsInLoop(frame: Frame): boolean {
    let isLoop = this.#isLoop.get(keyOf(frame));
    if (isLoop === undefined) {
      const lines = this.#sources.get(frame.file) ?? readSource(frame.file);
      this.#sources.set(frame.file, lines);
      isLoop = standsInLoop(lines, frame.line - 1);
      this.#isLoop.set(keyOf(frame), isLoop);
    }
    return isLoop;
  }
}

function toCaller(caller: Caller | undefined, frame: Frame | undefined): Caller | undefined {
  const { file, line } = frame ?? caller ?? { file: '', line: 0 };
  return caller && { ...(caller.package !== undefined && { package: caller.package }), file, line };
}

function readSource(file: string): readonly string[] {
  try {
    const stats = /\.[cm]?[jt]sx?$/.test(file) ? statSync(file) : undefined;
    return stats?.isFile() && stats.size <= LARGEST_SOURCE ? readFileSync(file, 'utf8').split('\n') : [];
  } catch {
    // The log is from another machine.
    return [];
  }
}

/** Looks at the line, and at those that enclose it by their indentation. */
function standsInLoop(lines: readonly string[], index: number): boolean {
  let indent = Number.POSITIVE_INFINITY;
  for (let at = index; at >= 0 && at < lines.length && indent > 0; at--) {
    const line = lines[at] ?? '';
    const depth = line.search(/\S/);
    if (depth === -1 || depth >= indent) continue;
    if (LOOP.test(line)) return true;
    indent = depth;
  }
  return false;
}
