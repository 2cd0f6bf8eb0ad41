// Whether a loop is a retry loop. On the wire, a retried payment looks like the next order of the same size. So one round
// of the loop is followed for a good answer and for a bad one: a retry loop is one that only a bad answer keeps going.
import type { Loop, Node, Statement } from '@babel/types';
import {
  ancestorsOf,
  childrenOf,
  contains,
  isCall,
  isFunction,
  isLoop,
  memberOf,
  methodOf,
  nodesIn,
  withoutTypes,
} from './syntax';
import { assignmentsIn, mentions, variablesIn, withDerived } from './variables';

/** `maybe` is for a helper that its caller can tell not to, and for a loop whose conditions are not understood. */
export type Certainty = 'surely' | 'maybe' | 'never';

/** Whether a request is sent again after a 5xx that the call gives back, and after an error that it throws. */
export interface Resending {
  readonly afterStatus: Certainty;
  readonly afterThrow: Certainty;
}

export const NEVER: Resending = { afterStatus: 'never', afterThrow: 'never' };

const GOOD = 200;
const BAD = 503;

/** How the call went. It has thrown if there is no status. */
interface Round {
  readonly call: Node;
  readonly status: number | undefined;
  /** Code of which it is asked whether the round reaches it. */
  readonly goal?: Node;
}

/** Where the code goes after a statement: to the next one, to the next round, out of the loop, to a `catch`, or to the goal. */
type Completion = 'next' | 'continue' | 'leave' | 'throw' | 'goal';

export function isEndedBySuccess(loop: Loop, call: Node): boolean {
  return !goesOn(loop, { call, status: GOOD });
}

/** `mayRetry` is for a loop whose conditions are not understood, but which has the shape of a retry loop. */
export function resendingOfLoop(loop: Loop, call: Node, mayRetry: boolean): Resending {
  const isRetryLoop = isEndedBySuccess(loop, call);
  if (!isRetryLoop && !mayRetry) return NEVER;
  const certainty = isRetryLoop && !dependsOnCaller(loop) ? 'surely' : 'maybe';
  const after = (status: number | undefined): Certainty => (goesOn(loop, { call, status }) ? certainty : 'never');
  return { afterStatus: after(BAD), afterThrow: after(undefined) };
}

function goesOn(loop: Loop, round: Round): boolean {
  const test = 'test' in loop ? loop.test : undefined;
  if (round.status === undefined && contains(test, round.call)) return false;
  const completions = run(loop.body, round);
  return (completions.has('next') || completions.has('continue')) && (!test || truthOf(test, round.status) !== false);
}

/** `again` is where a function calls itself. A stack that passes through it shows that the function has done so. */
export function resendingOfRecursion(again: Node, body: Node, isOnStack: boolean): Resending {
  const certainty = isOnStack ? 'surely' : 'maybe';
  const handlesError = (node: Node): boolean =>
    node.type === 'CatchClause' || (isCall(node) && methodOf(node) === 'catch' && !contains(node.callee, again));
  if (ancestorsOf(again).some((node) => contains(body, node) && handlesError(node)))
    return { afterStatus: 'never', afterThrow: certainty };
  if (body.type !== 'BlockStatement') return NEVER;
  const isReached = (status: number): boolean => run(body, { call: body, status, goal: again }).has('goal');
  return isReached(BAD) && !isReached(GOOD) ? { afterStatus: certainty, afterThrow: certainty } : NEVER;
}

/** As with `if (!response.ok) throw new Error()`. */
export function throwsOnBadStatus(code: Node): boolean {
  return nodesIn(code, isFunction).some(
    (node) =>
      node.type === 'IfStatement' &&
      run(node, { call: code, status: BAD }).has('throw') &&
      truthOf(node.test, GOOD) !== undefined,
  );
}

/** As with `attempt < options.retries`, or `method !== 'GET'`. */
function dependsOnCaller(loop: Loop): boolean {
  const owner = ancestorsOf(loop).find(isFunction);
  if (!owner) return false;
  const prepared = assignmentsIn(owner).filter(({ value }) => !contains(loop, value));
  const given = withDerived(
    owner.params.flatMap((parameter) => variablesIn(parameter)),
    prepared,
  );
  const isRequest = ({ type }: Node): boolean => type === 'AwaitExpression';
  const conditions = nodesIn(loop).flatMap((node) => ('test' in node && node.test ? [node.test] : []));
  return conditions.some((test) => mentions(test, given, isRequest));
}

function run(statement: Statement, round: Round): Set<Completion> {
  if (statement.type === 'BlockStatement') return runInTurn(statement.body, round);
  if (statement.type === 'TryStatement') {
    const completions = run(statement.block, round);
    if (!statement.handler || !completions.delete('throw')) return completions;
    return new Set([...completions, ...run(statement.handler.body, round)]);
  }
  const evaluated = statement.type === 'IfStatement' ? statement.test : statement;
  if (round.status === undefined && contains(evaluated, round.call)) return new Set(['throw']);
  if (round.goal && contains(evaluated, round.goal)) return new Set(['goal']);
  switch (statement.type) {
    case 'IfStatement': {
      const { test, consequent, alternate } = statement;
      const truth = truthOf(test, round.status);
      const otherwise = alternate ? run(alternate, round) : (['next'] as const);
      return new Set([...(truth === false ? [] : run(consequent, round)), ...(truth === true ? [] : otherwise)]);
    }
    case 'BreakStatement':
    case 'ReturnStatement':
      return new Set(['leave']);
    case 'ContinueStatement':
      return new Set(['continue']);
    case 'ThrowStatement':
      // To throw at what a good answer holds is to take it for a bad one.
      return new Set(round.status === GOOD ? [] : ['throw']);
    default:
      return new Set(['next']);
  }
}

function runInTurn(statements: readonly Statement[], round: Round): Set<Completion> {
  const completions = new Set<Completion>(['next']);
  for (const statement of statements) {
    if (!completions.delete('next')) break;
    for (const completion of run(statement, round)) completions.add(completion);
  }
  return completions;
}

/** What a condition gives for a response with this status. `undefined` where more than the status decides. */
function truthOf(condition: Node, status: number | undefined): boolean | undefined {
  const node = withoutTypes(condition);
  if (status === undefined) return undefined;
  if (fieldOf(node) === 'ok') return status === GOOD;
  if (node.type === 'UnaryExpression' && node.operator === '!') {
    const truth = truthOf(node.argument, status);
    return truth === undefined ? undefined : !truth;
  }
  if (node.type === 'LogicalExpression' && node.operator !== '??') {
    const sides = childrenOf(node).map((side) => truthOf(side, status));
    const decisive = node.operator === '||';
    return sides.includes(decisive) ? decisive : sides.includes(undefined) ? undefined : !decisive;
  }
  if (node.type !== 'BinaryExpression' || node.right.type !== 'NumericLiteral') return undefined;
  return /^status(?:Code)?$/.test(fieldOf(node.left)) ? compare(status, node.operator, node.right.value) : undefined;
}

/** A field of a response, also once it has been taken apart as in `const { ok } = response`. */
function fieldOf(node: Node): string {
  return node.type === 'Identifier' ? node.name : (memberOf(node)?.name ?? '');
}

function compare(status: number, operator: string, value: number): boolean | undefined {
  // The bad status stands for any 5xx, and the good one for any 2xx.
  const isEqual = Math.floor(status / 100) === Math.floor(value / 100) && (status === BAD || value < 202);
  if (operator.startsWith('==')) return isEqual;
  if (operator.startsWith('!=')) return !isEqual;
  return { '<': status < value, '<=': status <= value, '>': status > value, '>=': status >= value }[operator];
}

/** Whether the loop has a `break` or a `return` of its own. */
export function hasExit(loop: Loop): boolean {
  const breaksAnother = (node: Node): boolean => isLoop(node) || node.type === 'SwitchStatement';
  return nodesIn(loop, isFunction).some(
    (node) =>
      node.type === 'ReturnStatement' ||
      (node.type === 'BreakStatement' && (node.label || ancestorsOf(node).find(breaksAnother) === loop)),
  );
}
