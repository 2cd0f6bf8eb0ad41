// Which call in the source made a request. A log gives a line and no column, and a formatter may spread a statement
// over many lines. So the line only picks a statement, and the statement's shape picks the call.
import type { Node } from '@babel/types';
import { isTask, useBy } from './callbacks';
import {
  ancestorsOf,
  type CallNode,
  childrenOf,
  dottedName,
  isAwait,
  isCall,
  isFunction,
  isStatement,
  memberOf,
  nodesIn,
  withoutTypes,
} from './syntax';

const WAITS_FOR_SEVERAL = /^Promise\.(?:all|allSettled|any|race)\b/;
/** Their value is that of one of their parts. */
const PASSES_ON =
  /^(?:(?:Await|Array|Assignment|Conditional|Logical|Sequence|Unary|Yield)Expression|SpreadElement|VariableDeclarator)$/;

const isNested = (node: Node): boolean => isHolder(node) || node.type === 'ClassBody';

/** The statements that have a call or an `await` on this line, outermost first. */
export function statementsAt(program: Node, line: number): Node[] {
  const isElsewhere = ({ loc }: Node): boolean => !loc || loc.start.line > line || loc.end.line < line;
  const onLine = nodesIn(program, isElsewhere).filter((node) => canBeFrameAt(node, line));
  return [...new Set(onLine.flatMap((node) => [node, ...ancestorsOf(node)].find(isHolder) ?? []))];
}

/** A member of a class, and a function in an object, count as statements: each is run apart from its neighbours. */
function isHolder(node: Node): boolean {
  if (node.type === 'ObjectProperty') return isFunction(node.value);
  return isStatement(node) || /^Class(?:Private)?(?:Property|Method)$/.test(node.type);
}

/** V8 places a frame at an `await`, at the name that is called, or at the bracket that follows the name. */
function canBeFrameAt(node: Node, line: number): boolean {
  const startsHere = node.loc?.start.line === line;
  if (node.type === 'ForOfStatement') return node.await && line <= Number(node.right.loc?.end.line);
  if (!isCall(node)) return startsHere && (isAwait(node) || node.type === 'YieldExpression');
  const bracketsFrom = Number(node.callee.loc?.end.line);
  const bracketsTo = Number(node.arguments[0]?.loc?.start.line ?? node.loc?.end.line);
  return startsHere || (bracketsFrom <= line && line <= bracketsTo);
}

/** All that the statement holds, apart from the statements within it. */
export const partsOf = (statement: Node): Node[] => nodesIn(statement, isNested);

/** The calls of a statement that may have made a request. One that only prepares an argument is left out. */
export function requestCallsOf(statement: Node): Node[] {
  const expressions = childrenOf(statement).filter((child) => !isNested(child));
  const calls = expressions.flatMap(callsOfExpression);
  return calls.length > 0 ? calls : expressions.slice(-1);
}

/** An expression that waits does so for its request, and the rest of it only uses the answer. */
function callsOfExpression(expression: Node): Node[] {
  if (isFunction(expression)) return isNested(expression.body) ? [] : callsOfExpression(expression.body);
  const waits = nodesIn(expression, isFunction).filter(isAwait);
  const calls = (waits.length > 0 ? waits : [expression]).flatMap(callsGivingValueOf);
  return calls.length > 0 ? calls : partsOf(expression).filter(isCall).slice(0, 1);
}

function callsGivingValueOf(node: Node): Node[] {
  const bare = withoutTypes(node);
  if (isFunction(bare)) return callsOfExpression(bare);
  if (PASSES_ON.test(bare.type)) return childrenOf(bare).flatMap(callsGivingValueOf);
  if (!isCall(bare)) return [];
  const inner = innerCallsOf(bare);
  return inner.length > 0 ? inner : [bare];
}

/** The calls that this one only wraps, as `Promise.all`, `map` and `then` do. */
function innerCallsOf(call: CallNode): Node[] {
  if (isFunction(call.callee)) return callsOfExpression(call.callee);
  const { object, name = '' } = memberOf(call.callee) ?? {};
  const use = useBy(call);
  const continues = isCall(object) && object.type !== 'NewExpression' && (use === 'once' || use === 'listener');
  if (!continues && (waitsForSeveral(call) || name === 'push')) return call.arguments.flatMap(callsGivingValueOf);
  const doesWork = (callback: Node): boolean =>
    isFunction(callback) && (waitsForSeveral(callback.body) || (!continues && (use !== undefined || isTask(callback))));
  return [...(continues ? [object] : []), ...call.arguments.filter(doesWork)].flatMap(callsGivingValueOf);
}

function waitsForSeveral(node: Node): boolean {
  return isCall(node) && WAITS_FOR_SEVERAL.test(dottedName(node));
}
