// Where code may sleep. The app's `sleep` can have any name and come from any file, so a pause is known by its shape.
import type { Node } from '@babel/types';
import { contains, dottedName, isCall, isFunction, nodesIn, parentOf } from './syntax';

const NO_NUMBER = /^(?:StringLiteral|TemplateLiteral|ObjectExpression|ArrayExpression)$/;

/** A `setTimeout`, or a statement that only waits, for a call that is given at most a number: `await sleep(2 ** tries)`. */
export function pausesIn(code: Node, request: Node): Node[] {
  return nodesIn(code).filter(
    (node) => isCall(node) && !contains(node, request) && (isTimeout(node) || onlyWaits(node)),
  );
}

export const isTimeout = (node: Node): boolean => isCall(node) && /(?:^|\.)setTimeout$/.test(dottedName(node));

function onlyWaits(call: Node): boolean {
  const wait = parentOf(call);
  if (!isCall(call) || wait?.type !== 'AwaitExpression' || parentOf(wait)?.type !== 'ExpressionStatement') return false;
  const [time, ...more] = call.arguments;
  if (!time) return call.callee.type === 'Identifier';
  return more.length === 0 && !nodesIn(time).some((node) => NO_NUMBER.test(node.type) || isFunction(node));
}
