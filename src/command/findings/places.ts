// Where in the app's code a call was made: the line to show, and the loops and the test around it.

import type { Frame } from '../../contract/event';
import type { Stack } from '../resolve/stacks';
import type { CallPlace } from './call';
import type { Rounds } from './rounds';
import { type Block, Sources, type Surroundings } from './source';

const TEST_FILE = /\.(?:test|spec)\.[cm]?[jt]sx?$|[\\/]__tests__[\\/]/;
const MAY_HOLD_TESTS = /test|spec|e2e/i;

const keyOf = ({ file, line }: Frame): string => `${file}:${line}`;
const isTest = ({ kind }: Block): boolean => kind === 'test' || kind === 'many-tests';

export class Places {
  readonly #places = new Map<Stack | undefined, { readonly own: number; readonly place: CallPlace }>();
  readonly #sources = new Sources();

  of(stack: Stack | undefined): CallPlace {
    const own = stack?.ownFrameIndex ?? -1;
    let known = this.#places.get(stack);
    if (known?.own !== own) {
      known = { own, place: this.#describe(stack, own) };
      this.#places.set(stack, known);
    }
    return known.place;
  }

  #describe(stack: Stack | undefined, own: number): CallPlace {
    const { frames = [], line } = stack ?? {};
    const signature = `${stack?.signature ?? ''}${stack?.caller.package ?? ''}`;
    // A loop beneath the call's own line is a helper's, as for retries.
    const loop = frames.slice(Math.max(0, own)).find((frame) => this.#loopsAround(frame)?.length);
    const loopLine = loop ? stack?.at(loop) : line;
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
