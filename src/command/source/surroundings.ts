// What stands around one line of a program: its loops, its test, and whether it runs just once.
import type { Node } from '@babel/types';
import { isCalledInPlace, isResultDropped, receiverOf, useBy } from './callbacks';
import { type Loop, loopOfCallback, loopOfRecursion, loopOfStatement, nameOf } from './loops';
import { partsOf, requestCallsOf, statementsAt } from './request-calls';
import { throwsOnBadStatus } from './retry-loops';
import { ancestorsOf, isAwait, isCall, isFunction, isLoop, nodesIn, parentOf } from './syntax';
import { isVariable } from './variables';

export interface Surroundings {
  /** Where the line's statement starts in its file. It is the same for all the lines of one statement. */
  readonly statement: number;
  /** Innermost first. A loop that only declares tests, or only adds listeners, is not among them. */
  readonly loops: readonly Loop[];
  /** The test that the line stands in. It is `shared` if that code runs for many, as a `beforeEach` does. */
  readonly test: { readonly start: number; readonly isShared: boolean } | undefined;
  /** It is part of a script's own course, and of no function that a library or another file may call. */
  readonly isScript: boolean;
  /** Its function turns a bad status into an error. */
  readonly throwsOnBadStatus: boolean;
  /** Its function holds a path or a URL. */
  readonly spellsUrl: boolean;
}

/** A line with more is minified. */
const MOST_STATEMENTS = 50;
const PATH_OR_URL = /^\/\w|:\/\//;

/** `undefined` if the line holds no call, or holds calls in loops that have nothing to do with each other. */
export function surroundingsAt(program: Node, line: number): Surroundings | undefined {
  const statements = statementsAt(program, line);
  if (statements.length > MOST_STATEMENTS) return undefined;
  const waiting = statements.filter((statement) => partsOf(statement).some(isAwait));
  const candidates = (waiting.length > 0 ? waiting : statements)
    .flatMap((statement) => requestCallsOf(statement).map((call) => ({ statement, call, loops: loopsAround(call) })))
    .sort((a, b) => b.loops.length - a.loops.length);
  const [deepest] = candidates;
  if (!deepest) return undefined;
  const { statement, call, loops } = deepest;
  const isAround = ({ span }: Loop): boolean => loops.some((loop) => loop.span === span);
  if (!candidates.every((other) => other.statement === statement || other.loops.every(isAround))) return undefined;

  const owner = ancestorsOf(call).find(isFunction) ?? program;
  return {
    statement: Number(statement.start),
    loops,
    test: testAround(call),
    isScript: statements.flatMap(partsOf).every((node) => !isCall(node) || isScript(node, program)),
    throwsOnBadStatus: throwsOnBadStatus(owner),
    spellsUrl: nodesIn(owner).some((node) => PATH_OR_URL.test(textOf(node))),
  };
}

function textOf(node: Node): string {
  return node.type === 'StringLiteral' ? node.value : node.type === 'TemplateElement' ? node.value.raw : '';
}

function loopsAround(call: Node): Loop[] {
  // As in `ids.map(load)`.
  const loops = [isCall(call) ? loopOfCallback(call, undefined, call) : undefined];
  for (const node of ancestorsOf(call)) {
    if (isLoop(node)) loops.push(loopOfStatement(node, call));
    if (!isFunction(node)) continue;
    const receiver = receiverOf(node);
    loops.push(loopOfRecursion(node, call), receiver && loopOfCallback(receiver, node, call));
    if (!runsWithItsSurroundings(node)) break;
  }
  return loops.filter((loop) => loop !== undefined);
}

/** A function with a name runs where it is called, which is another frame's matter. A listener runs at any time. */
function runsWithItsSurroundings(code: Node): boolean {
  const receiver = receiverOf(code);
  if (!receiver) return isCalledInPlace(code);
  const use = useBy(receiver);
  if (use === undefined) return !isResultDropped(receiver) || (isFunction(code) && code.params.length === 0);
  return use !== 'listener' && use !== 'test' && use !== 'tests';
}

function testAround(call: Node): Surroundings['test'] {
  const around = ancestorsOf(call).filter((node) => isFunction(node) || isLoop(node));
  const uses = around.map((node) => {
    const receiver = receiverOf(node);
    return receiver && useBy(receiver);
  });
  const at = uses.findIndex((use) => use === 'test' || use === 'tests');
  const test = around[at];
  return (
    test && { start: Number(test.start), isShared: uses.slice(at).some((use) => use !== 'test' && use !== 'suite') }
  );
}

/** Follows the functions around a call outwards, as in `async function main() { … }` with one `main()` below it. */
function isScript(call: Node, program: Node, seen = new Set<Node>()): boolean {
  const code = ancestorsOf(call).find(isFunction);
  if (!code) return !ancestorsOf(call).some(({ type }) => type === 'ClassBody');
  if (seen.has(code)) return false;
  seen.add(code);
  const receiver = receiverOf(code);
  const use = receiver && useBy(receiver);
  if (isCalledInPlace(code) || use === 'once' || use === 'each') return isScript(code, program, seen);
  const name = nameOf(code);
  if (!name || ancestorsOf(code).some(({ type }) => type.startsWith('Export'))) return false;
  const [first, second, ...more] = nodesIn(program).filter((node) => isVariable(node) && node.name === name);
  const mention = [first, second].find((node) => node && isCalledInPlace(node));
  const start = mention && second && more.length === 0 ? parentOf(mention) : undefined;
  return start !== undefined && isScript(start, program, seen);
}
