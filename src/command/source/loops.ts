// Why code goes round. A loop that polls looks on the wire like one that repeats itself on a slow machine, and the
// source tells them apart on any machine.
import type { Function as FunctionNode, Loop as LoopNode, Node } from '@babel/types';
import { isResultDropped, isTask, useBy } from './callbacks';
import { followsAnswers, recursesOnAnswers } from './chains';
import { isTimeout, pausesIn } from './pauses';
import { hasExit, isEndedBySuccess, NEVER, type Resending, resendingOfLoop, resendingOfRecursion } from './retry-loops';
import {
  ancestorsOf,
  type CallNode,
  contains,
  dottedName,
  isAwait,
  isCall,
  isFunction,
  isLoop,
  memberOf,
  methodOf,
  nodesIn,
  parentOf,
  withoutTypes,
} from './syntax';
import { answersIn, assignmentsIn, awaits, countersIn, mentions, variablesIn, withDerived } from './variables';

/**
 * - `items`: it does its work for each item, or a fixed number of times.
 * - `paced`: such a loop that also waits for something else, which may be a pause.
 * - `stream`: a `for await`, whose items may come at any time.
 * - `chain`: its call asks for what an earlier answer named, or for the next stretch of a list.
 * - `waiting`: it pauses, times its calls, or goes on until an answer ends it.
 * - `retry`: only a failure keeps it going.
 * - `timer`: a `setInterval`.
 * - `task`: a function that is handed to another and waited for, which may call it again to retry or to poll.
 */
type LoopKind = 'items' | 'paced' | 'stream' | 'chain' | 'waiting' | 'retry' | 'timer' | 'task';

/** Code that may run a call more than once. */
export interface Loop {
  readonly kind: LoopKind;
  /** Where it starts and ends in its file, which tells it from the others there. */
  readonly span: string;
  readonly resending: Resending;
  /** The call's first argument is the item or a field of it, as in `post(customer.url)`. */
  readonly passesItem: boolean;
}

const CLOCK = /^(?:performance\.now|process\.hrtime)/;

function loopAt({ start, end }: Node, kind: LoopKind, resending = NEVER, passesItem = false): Loop {
  return { kind, span: `${start}-${end}`, resending, passesItem };
}

export function loopOfStatement(loop: LoopNode, call: Node): Loop | undefined {
  // What a loop starts from is worked out once. A `for await` asks its source again for each item.
  const isStream = loop.type === 'ForOfStatement' && loop.await;
  if (!isStream && contains('right' in loop ? loop.right : 'init' in loop ? loop.init : undefined, call))
    return undefined;

  const pauses = pausesIn(loop, call);
  const assignments = assignmentsIn(loop);
  const items = withDerived(itemsOf(loop), assignments);
  if (isStream) return loopAt(loop, 'stream', NEVER, isGiven(call, items));

  const canEndEarly = hasExit(loop) || isEndedByItsBody(loop);
  const sendsItem = mentions(
    call,
    withDerived(
      itemsOf(loop),
      assignments.filter(({ value }) => !awaits(value)),
    ),
  );
  // A loop that an answer can end may be a retry loop, if it gives up in the end and sends the same in each round.
  const changing = new Set([...countersIn(loop).byOne, ...assignments.flatMap(({ targets }) => targets)]);
  const isBounded = 'right' in loop || countersIn(loop).byOne.size > 0;
  const resending = sendsItem
    ? NEVER
    : resendingOfLoop(loop, call, canEndEarly && isBounded && !mentions(call, changing));
  if (resending !== NEVER && isEndedBySuccess(loop, call)) return loopAt(loop, 'retry', resending);

  const isPause = (node: Node): boolean => pauses.includes(node);
  const overItems = loopAt(loop, pauses.length > 0 ? 'paced' : 'items', NEVER, isGiven(call, items));
  if (sendsItem || usesItems(loop, isPause)) return overItems;
  if (!('right' in loop) && followsAnswers(loop, call)) return loopAt(loop, 'chain', resending);
  if (canEndEarly || !hasCount(loop)) return loopAt(loop, 'waiting', resending);
  if (mentions(call, withDerived(countersIn(loop).byOne, assignments))) return overItems;
  if (pauses.length > 0 || nodesIn(loop).some((node) => isCall(node) && CLOCK.test(dottedName(node))))
    return loopAt(loop, 'waiting');
  return loopAt(loop, waitsForMore(loop, call) ? 'paced' : 'items');
}

/** The variables of a `for…of`, and those that take an item from a list. */
function itemsOf(loop: LoopNode): string[] {
  if ('left' in loop) return variablesIn(loop.left);
  const { byOne } = countersIn(loop);
  return assignmentsIn(loop)
    .filter(({ value }) => takesItem(withoutTypes(value), byOne))
    .flatMap(({ targets }) => targets);
}

/** `queue.shift()`, or `ids[at]`. */
function takesItem(node: Node, counters: ReadonlySet<string>): boolean {
  if (node.type === 'MemberExpression' && node.computed) return mentions(node.property, counters);
  return methodOf(node) === 'pop' || methodOf(node) === 'shift';
}

/** An item that only says how long to sleep makes no loop over items. */
function usesItems(loop: LoopNode, isPause: (node: Node) => boolean): boolean {
  if ('left' in loop) return mentions(loop.body, new Set(variablesIn(loop.left)), isPause);
  const { byOne } = countersIn(loop);
  return nodesIn(loop, isPause).some((node) => takesItem(node, byOne));
}

function hasCount(loop: LoopNode): boolean {
  if ('right' in loop) return true;
  return Boolean(loop.test && loop.test.type !== 'LogicalExpression' && mentions(loop.test, countersIn(loop).byOne));
}

/** As in `while (!isDone)`, or `while (await isRunning())`. */
function isEndedByItsBody(loop: LoopNode): boolean {
  if ('right' in loop || !loop.test) return false;
  const { byOne } = countersIn(loop);
  const changed = assignmentsIn(loop).flatMap(({ targets }) => targets.filter((name) => !byOne.has(name)));
  return awaits(loop.test) || mentions(loop.test, new Set(changed));
}

/** Reading the answer's body is part of the call, and no further wait. */
function waitsForMore(loop: LoopNode, call: Node): boolean {
  const answers = answersIn(loop);
  return nodesIn(loop.body).some(
    (node) => isAwait(node) && !contains(node, call) && !contains(call, node) && !mentions(node, answers),
  );
}

function isGiven(call: Node, items: ReadonlySet<string>): boolean {
  let [value]: (Node | undefined)[] = isCall(call) ? call.arguments : [];
  while (value && memberOf(value)) value = memberOf(value)?.object;
  return value?.type === 'Identifier' && items.has(value.name);
}

/** `callback` is the function that `receiver` is given, if it stands there itself and not just by its name. */
export function loopOfCallback(receiver: CallNode, callback: FunctionNode | undefined, call: Node): Loop | undefined {
  const use = useBy(receiver);
  if (use === 'each') {
    const items = new Set(callback?.params.flatMap((parameter) => variablesIn(parameter)));
    return loopAt(receiver, 'items', NEVER, isGiven(call, items));
  }
  if (use === 'interval') return loopAt(receiver, 'timer');
  if (use === 'retry') return loopAt(receiver, 'retry', { afterStatus: 'never', afterThrow: 'surely' });
  const isWaitedFor = use === undefined && callback && isTask(callback) && !isResultDropped(receiver);
  return isWaitedFor ? loopAt(receiver, 'task') : undefined;
}

/** A function that calls itself is a loop too, if it pauses, retries or follows an answer. */
export function loopOfRecursion(code: FunctionNode, call: Node): Loop | undefined {
  const name = nameOf(code);
  const isSelf = (node: Node | undefined): boolean =>
    node !== undefined && !isCall(node) && [name, `.${name}`].includes(dottedName(node));
  const again = nodesIn(code.body)
    .filter(isCall)
    .find((node) => isSelf(node.callee) || (isTimeout(node) && isSelf(node.arguments[0])));
  if (!name || !again) return undefined;
  // One that calls itself for each child walks a tree, and that loop speaks for itself.
  const repeats = (node: Node): boolean => isLoop(node) || (isCall(node) && useBy(node) === 'each');
  if (ancestorsOf(again).some((node) => contains(code.body, node) && repeats(node))) return undefined;
  const resending = resendingOfRecursion(again, code.body, contains(call, again));
  if (resending !== NEVER) return loopAt(code, 'retry', resending);
  if (pausesIn(code.body, call).some((pause) => pause !== again || isTimeout(again))) return loopAt(code, 'waiting');
  return recursesOnAnswers(again, code.body) ? loopAt(code, 'chain') : undefined;
}

export function nameOf(code: Node): string | undefined {
  const parent = parentOf(code);
  const owner = parent?.type === 'VariableDeclarator' || parent?.type === 'ClassProperty' ? parent : code;
  const name = 'key' in owner ? owner.key : 'id' in owner ? owner.id : undefined;
  return isFunction(code) && name?.type === 'Identifier' ? name.name : undefined;
}
