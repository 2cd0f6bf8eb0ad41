// Whether a call asks for what an earlier round has told it, as with a cursor or a parent's id. One request could not
// have covered such calls, although on the wire they look like single items.
import type { Loop, Node } from '@babel/types';
import { type CallNode, methodOf } from './syntax';
import { answersIn, assignmentsIn, awaits, countersIn, mentions, withDerived } from './variables';

export function followsAnswers(loop: Loop, call: Node): boolean {
  const assignments = assignmentsIn(loop);
  const answers = answersIn(loop);
  const fromAnswers = assignments
    .filter(({ isDeclaration, value }) => !isDeclaration && (awaits(value) || mentions(value, answers)))
    .flatMap(({ targets }) => targets);
  // `offset += 100` steps over a page or a batch, where `i += 1` takes the next item.
  const carried = [...fromAnswers, ...countersIn(loop).byMore];
  const prepared = assignments.filter(({ value }) => !awaits(value));
  return mentions(call, withDerived(carried, prepared));
}

/** Whether a function calls itself, at `again`, with a part of an answer. */
export function recursesOnAnswers(again: CallNode, body: Node): boolean {
  const answers = answersIn(body);
  // `[...all, user]` keeps an answer, and asks for nothing with it.
  const gathers = (node: Node): boolean => node.type === 'ArrayExpression' || methodOf(node) === 'concat';
  return again.arguments.some((argument) => !gathers(argument) && mentions(argument, answers, gathers));
}
