// What the app's source says about the stack of a call: the loops and the test around its frames.
import type { Caller, Frame } from '../../contract/event';
import { isSamePlace } from '../../contract/same-place';
import type { ResolvedEvent } from '../resolve/call';
import type { Stack } from '../resolve/stacks';
import { Sources } from '../source';
import type { Loop } from '../source/loops';
import type { Surroundings } from '../source/surroundings';

const TEST_FILE = /\.(?:test|spec)\.[cm]?[jt]sx?$|[\\/]__tests__[\\/]/;
const MAY_HOLD_TESTS = /test|spec|e2e/i;

interface StackLoop extends Loop {
  /** Which of the stack's frames stands in it. */
  readonly depth: number;
}

export interface TestPlace {
  /** The same for the calls of one test. Absent for code that runs for many. */
  readonly key: string | undefined;
  /** The same for the calls beneath one statement of the test. */
  readonly statement: string;
}

export const isOverItems = ({ kind }: Loop): boolean => kind === 'items' || kind === 'paced';

/** Such a loop goes round for a single item, so it says nothing of how many items there are. */
const servesOneItem = ({ kind, resending }: Loop): boolean =>
  kind === 'task' || kind === 'chain' || resending.afterStatus !== 'never' || resending.afterThrow !== 'never';

/** One stack, with as much of its source as is at hand. */
export class Place {
  /** Innermost first. */
  readonly loops: readonly StackLoop[];
  /** The innermost loop that takes one item after another, and the frame that stands in it. */
  readonly itemLoop: StackLoop | undefined;
  readonly loopFrame: Frame | undefined;
  /** The same for the calls that one statement makes for each item. */
  readonly loopKey: string;
  readonly test: TestPlace | undefined;
  /** Whether its calls are one piece of work even with no parent: those of a loop over items, or of a script. */
  readonly isOneWork: boolean;
  /** Whether its calls may come from a queue, which runs one user's work in the context of another. */
  readonly mayBeQueued: boolean;
  /** Whether it is a test or a dependency that repeats its calls, so that the app's code has nothing to mend. */
  readonly isRepeatedByOthers: boolean;
  /** Whether each item brings its own URL, as the receivers of a webhook do. */
  readonly takesUrlFromItem: boolean;
  /** The caller with each frame's statement in place of its line, since a statement may span several lines. */
  readonly #byStatement: Caller | undefined;

  /** `around` has an entry for each of the stack's frames. */
  constructor(
    stack: Stack | undefined,
    readonly around: readonly (Surroundings | undefined)[],
  ) {
    const frames = stack?.frames ?? [];
    const isByPackage = stack?.caller.package !== undefined;
    const statementAt = (depth: number): string =>
      `${frames[depth]?.file} ${around[depth] ? `@${around[depth].statement}` : frames[depth]?.line}`;
    this.loops = around.flatMap((at, depth) => at?.loops.map((loop) => ({ ...loop, depth })) ?? []);
    this.itemLoop = this.loops.find((loop) => isOverItems(loop) || loop.kind === 'stream');
    const depth = this.itemLoop?.depth ?? 0;
    this.loopFrame = this.itemLoop && frames[depth];
    this.loopKey = frames.length > 0 ? statementAt(depth) : (stack?.signature ?? '');
    this.test = frames.map((frame, at) => testAt(frame, around[at], statementAt(at))).findLast(Boolean);

    // A loop that waits for messages or jobs takes each from another user.
    const driver = this.loops.find((loop) => !servesOneItem(loop));
    this.isOneWork = driver ? isOverItems(driver) : around.some((at) => at?.isScript);
    this.mayBeQueued = !driver && this.loops.some(({ kind }) => kind === 'task');
    const drivesOtherCode = isByPackage || frames[0]?.file !== frames[driver?.depth ?? 0]?.file;
    this.isRepeatedByOthers = driver
      ? drivesOtherCode && around[driver.depth]?.test !== undefined
      : isByPackage && (around[0]?.isScript === true || around[0]?.test !== undefined);
    const spellsUrl = around.slice(0, depth).some((at) => at?.spellsUrl);
    this.takesUrlFromItem = this.itemLoop?.passesItem === true && !isByPackage && !spellsUrl;
    const statements = frames.map(({ file, line }, at) => ({ file, line: -(around[at]?.statement ?? -line) }));
    this.#byStatement = stack?.caller.frames ? { ...stack.caller, frames: statements } : stack?.caller;
  }

  /** Whether a call from `later` can be the same code's again. */
  isSameAs(later: Place): boolean {
    return this === later || isSamePlace(this.#byStatement, later.#byStatement);
  }
}

function testAt({ file }: Frame, around: Surroundings | undefined, statement: string): TestPlace | undefined {
  if (!around) return TEST_FILE.test(file) ? { key: statement, statement } : undefined;
  return around.test && { key: around.test.isShared ? undefined : `${file} ${around.test.start}`, statement };
}

const NOWHERE = new Place(undefined, []);

export class Places {
  readonly #sources = new Sources();
  readonly #places = new WeakMap<Stack, Place>();
  readonly #mayBeInTest = new WeakMap<Stack, boolean>();

  of({ stack, startTime }: ResolvedEvent): Place {
    if (!stack) return NOWHERE;
    const around = stack.frames.map((frame) => this.#sources.around(frame, startTime));
    const known = this.#places.get(stack);
    // A file may have been edited between two calls from the same lines.
    if (known?.around.every((at, depth) => at === around[depth])) return known;
    const place = new Place(stack, around);
    this.#places.set(stack, place);
    return place;
  }

  /** Reads no source unless a file's name suggests tests. */
  testOf(call: ResolvedEvent): TestPlace | undefined {
    const { stack } = call;
    if (!stack) return undefined;
    const mayBeInTest = this.#mayBeInTest.get(stack) ?? stack.frames.some(({ file }) => MAY_HOLD_TESTS.test(file));
    this.#mayBeInTest.set(stack, mayBeInTest);
    return mayBeInTest ? this.of(call).test : undefined;
  }
}
