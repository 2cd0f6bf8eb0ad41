// Where in the app's code a call was made: the line to show, and the loops and the test around it.

import type { Caller, Frame } from '../../contract/event';
import { Recent } from '../../shared/recent';
import type { LoggedEvent } from '../read/parse';
import { type CallPlace, resourceOf } from './call';
import type { Rounds } from './rounds';
import { type Block, Sources, type Surroundings } from './source';

const KEPT_FRAMES = 5;
const MAX_FRAMES = 20_000;
const REMEMBERED_PLACES = 5000;
const SHARED = '';
const TEST_FILE = /\.(?:test|spec)\.[cm]?[jt]sx?$|[\\/]__tests__[\\/]/;
const MAY_HOLD_TESTS = /test|spec|e2e/i;

const keyOf = ({ file, line }: Frame): string => `${file}:${line}`;
const isTest = ({ kind }: Block): boolean => kind === 'test' || kind === 'many-tests';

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
  /** How many frames have turned out to be shared. Only such a change alters the answers. */
  sharedFrames = 0;
  /** For each frame, the one resource that was called beneath it. A frame with several is a shared helper's. */
  readonly #resources = new Map<string, string>();
  readonly #places = new Recent<CallPlace>(REMEMBERED_PLACES);
  readonly #sources = new Sources();

  note({ caller, service, method, route = '', operation }: LoggedEvent): void {
    if (!caller?.frames) return;
    const resource = `${service} ${method} ${resourceOf(route)} ${operation}`;
    for (const frame of caller.frames) {
      const key = keyOf(frame);
      const known = this.#resources.get(key);
      if (known === undefined && this.#resources.size < MAX_FRAMES) this.#resources.set(key, resource);
      if (known === undefined || known === resource || known === SHARED) continue;
      this.#resources.set(key, SHARED);
      this.#places.clear();
      this.sharedFrames++;
    }
  }

  of(caller: Caller | undefined): CallPlace {
    const signature = caller?.package === undefined ? signatureOf(caller) : `${signatureOf(caller)} ${caller.package}`;
    let place = this.#places.get(signature);
    if (!place) {
      place = this.#describe(caller, signature);
      this.#places.set(signature, place);
    }
    return place;
  }

  #describe(caller: Caller | undefined, signature: string): CallPlace {
    const frames = caller?.frames ?? [];
    const own = frames.findIndex((frame) => this.#resources.get(keyOf(frame)) !== SHARED);
    const line = toCaller(caller, frames[own] ?? frames[1] ?? frames[0]);
    // A loop beneath the call's own line is a helper's, as for retries.
    const loop = frames.slice(Math.max(0, own)).find((frame) => this.#loopsAround(frame)?.length);
    const loopLine = loop ? toCaller(caller, loop) : line;
    const loops = frames.map((frame) => this.#loopsAround(frame));
    const all = frames.map((frame) => this.#sources.around(frame));
    return {
      signature,
      line,
      loopLine,
      loopKey: loopLine ? keyOf(loopLine) : '',
      loops: loops.some(Boolean) ? loops.flatMap((blocks = []) => blocks.map(({ kind }) => kind)) : undefined,
      rounds: this.#roundsOf(loops, all),
      axiosRetriesWrites: all.some((at) => at?.axiosRetriesWrites),
      delivers: all.some((at) => at?.delivers),
      recurses: all.some((at) => at?.recurses),
      test: frames.map((frame) => this.#testAround(frame)).findLast(Boolean),
    };
  }

  /** Both lists have one entry for each frame, innermost first. */
  #roundsOf(
    loops: readonly (readonly Block[] | undefined)[],
    all: readonly (Surroundings | undefined)[],
  ): Rounds | undefined {
    const [innermost, ...outer] = loops.flatMap((blocks) => blocks ?? []);
    const upToLoop = all.slice(0, loops.findIndex((blocks) => blocks?.length) + 1);
    if (!innermost?.rounds || upToLoop.includes(undefined)) return undefined;
    if (innermost.rounds === 'always') {
      const mayBeRetried = outer.some(({ kind }) => kind === 'retrying') || upToLoop.some((at) => at?.isInCallback);
      if (mayBeRetried) return undefined;
      return all[0]?.writesByAxios ? 'always-by-axios' : all[0]?.sendsDirectly ? 'always' : undefined;
    }
    if (all.some((at) => at?.mayNotRetry)) return undefined;
    return upToLoop.some((at) => at?.throws) ? 'after-failure' : innermost.rounds;
  }

  /** A loop outside a test makes tests, and not calls. */
  #loopsAround(frame: Frame): readonly Block[] | undefined {
    const blocks = this.#sources.blocksAround(frame);
    const testAt = blocks?.findIndex(isTest) ?? -1;
    return testAt === -1 ? blocks : blocks?.slice(0, testAt);
  }

  #testAround(frame: Frame): CallPlace['test'] {
    if (!MAY_HOLD_TESTS.test(frame.file)) return undefined;
    const blocks = this.#sources.blocksAround(frame);
    if (!blocks) return TEST_FILE.test(frame.file) ? { key: keyOf(frame), line: keyOf(frame) } : undefined;
    const testAt = blocks.findIndex(isTest);
    const test = blocks[testAt];
    if (!test) return undefined;
    const runsOnce = blocks.slice(testAt).every(({ kind }) => kind === 'test');
    return { key: runsOnce ? `${frame.file}:${test.line}` : undefined, line: keyOf(frame) };
  }
}

function toCaller(caller: Caller | undefined, frame: Frame | undefined): Caller | undefined {
  const { file, line } = frame ?? caller ?? { file: '', line: 0 };
  return caller && { ...(caller.package !== undefined && { package: caller.package }), file, line };
}
