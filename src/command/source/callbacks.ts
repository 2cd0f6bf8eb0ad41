// What becomes of a function that is handed to another. The names here are those of the language, of Node, of the test
// runners and of packages, and never the app's own.
import type { Function as FunctionNode, Node } from '@babel/types';
import { packageCalledBy } from './imports';
import { type CallNode, dottedName, isCall, isFunction, methodOf, parentOf } from './syntax';

/**
 * - `each`: it is called for each item of a list.
 * - `interval`: it is called at each tick.
 * - `retry`: it is called again when it throws.
 * - `once`: it is called at most once, as by `then`.
 * - `listener`: it is called for each event, whoever caused that.
 * - `test`: it is one test, or a hook that runs once.
 * - `tests`: it runs for many tests, as with `test.each` or `beforeEach`.
 * - `suite`: it declares tests.
 */
export type CallbackUse = 'each' | 'interval' | 'retry' | 'once' | 'listener' | 'test' | 'tests' | 'suite';

const BY_NAME: readonly (readonly [RegExp, CallbackUse])[] = [
  [/^(?:[fx]?(?:it|test|describe)|suite)\b.*\.(?:each|for)$|^(?:(?:t|test|tap)\.)?(?:before|after)Each$/, 'tests'],
  [/^(?:test\.)?(?:describe|suite|context)(?:\.(?:only|concurrent|serial|sequential|skipIf|runIf))*$/, 'suite'],
  [
    /^(?:(?:t|test|tap)\.)?(?:it|test|specify|(?:before|after)(?:All)?)(?:\.(?:only|concurrent|serial|sequential|skipIf|runIf))*$/,
    'test',
  ],
  [/\.(?:map|flatMap|forEach|reduce|filter)$|^Array\.from(?:Async)?$/, 'each'],
  [/(?:^|\.)setInterval$/, 'interval'],
  [/\.(?:then|catch|finally|nextTick)$|(?:^|\.)(?:setTimeout|setImmediate|queueMicrotask)$|^Promise$/, 'once'],
  [/(?:^|\.)(?:withParent|withClient|silence|instrument|startActiveSpan)$/, 'once'],
  [/\.(?:on|once|addListener|addEventListener|subscribe)$/, 'listener'],
];
const EACH_PACKAGE = /^p-(?:map|map-series|each-series|times|filter|reduce)$/;
/** As in `async.eachLimit` or `Bluebird.mapSeries`. */
const EACH_METHOD = /^(?:each|eachOf|map|times)(?:Limit|Series)?$/;
const RETRY_PACKAGE = /^(?:p-retry|async-retry|promise-retry|exponential-backoff|ts-retry-promise)$/;

/** What a call does with the functions that it is given. `undefined` where the source does not show it. */
export function useBy(call: CallNode): CallbackUse | undefined {
  const name = dottedName(call.callee);
  const known = BY_NAME.find(([pattern]) => pattern.test(name))?.[1];
  if (known) return known;
  // As in BullMQ's `new Worker(queue, handler)`.
  if (call.type === 'NewExpression') return 'listener';
  const source = packageCalledBy(call);
  if (EACH_PACKAGE.test(source) || (source !== '' && EACH_METHOD.test(methodOf(call)))) return 'each';
  return RETRY_PACKAGE.test(source) ? 'retry' : undefined;
}

/** The call that a function is an argument of. */
export function receiverOf(callback: Node): CallNode | undefined {
  const call = parentOf(callback);
  return isCall(call) && call.callee !== callback ? call : undefined;
}

export function isCalledInPlace(node: Node): boolean {
  const call = parentOf(node);
  return isCall(call) && call.callee === node;
}

/** Such a function is work to be done, as in `limit(() => send())`. One that takes a result, as `http.get`'s, is not. */
export function isTask(node: Node): node is FunctionNode {
  return isFunction(node) && (node.async === true || node.params.length === 0);
}

/** Whether the code goes on without the call's result, as it does after `app.get('/', handler)`. */
export function isResultDropped(call: Node): boolean {
  const parent = parentOf(call);
  if (parent?.type === 'MemberExpression' || (isCall(parent) && parent.callee === call)) return isResultDropped(parent);
  return parent?.type === 'ExpressionStatement';
}
