// How values flow between the variables of a loop or a function. A variable goes by its name alone, which is exact
// enough within so little code.
import type { Node } from '@babel/types';
import { isAwait, isCall, isFunction, memberOf, methodOf, nodesIn, parentOf } from './syntax';

/** `const { next } = page`, `id = node.parent`, or `url.searchParams.set('at', next)`. */
export interface Assignment {
  readonly targets: readonly string[];
  readonly value: Node;
  /** A declared variable is new in each round of a loop, and so carries nothing into the next. */
  readonly isDeclaration: boolean;
}

/** The name of a property or of a type is no variable. */
export function isVariable(node: Node): node is Node & { readonly name: string } {
  if (node.type !== 'Identifier') return false;
  const parent = parentOf(node);
  if (parent?.type === 'TSTypeReference') return false;
  if (!parent || !('computed' in parent) || parent.computed) return true;
  return !('property' in parent && parent.property === node) && !('key' in parent && parent.key === node);
}

export function variablesIn(node: Node, skips?: (node: Node) => boolean): string[] {
  return nodesIn(node, skips)
    .filter(isVariable)
    .map(({ name }) => name);
}

export function mentions(node: Node, names: ReadonlySet<string>, skips?: (node: Node) => boolean): boolean {
  return variablesIn(node, skips).some((name) => names.has(name));
}

export const awaits = (node: Node): boolean => nodesIn(node).some(isAwait);

export function assignmentsIn(code: Node): Assignment[] {
  return nodesIn(code).flatMap((node): Assignment[] => {
    if (node.type === 'VariableDeclarator' && node.init)
      return [{ targets: variablesIn(node.id), value: node.init, isDeclaration: true }];
    if (node.type === 'AssignmentExpression')
      return [{ targets: changedBy(node.left), value: node.right, isDeclaration: false }];
    if (!isCall(node) || methodOf(node) !== 'set') return [];
    return node.arguments.slice(1).map((value) => ({ targets: changedBy(node.callee), value, isDeclaration: false }));
  });
}

/** `found[id] = user` only collects, so it changes nothing that a request is made from. */
function changedBy(target: Node): string[] {
  const member = memberOf(target);
  if (member) return member.name === '' ? [] : changedBy(member.object);
  return variablesIn(target);
}

/** The names, and those whose values are made from them. */
export function withDerived(names: Iterable<string>, assignments: readonly Assignment[]): Set<string> {
  const all = new Set(names);
  for (let size = -1; size !== all.size; ) {
    size = all.size;
    for (const { targets, value } of assignments) if (mentions(value, all)) for (const name of targets) all.add(name);
  }
  return all;
}

/** The variables that hold something which the code has waited for, or a part of it. */
export function answersIn(code: Node): Set<string> {
  const assignments = assignmentsIn(code);
  const awaited = assignments.filter(({ value }) => awaits(value)).flatMap(({ targets }) => targets);
  const resolved = nodesIn(code)
    .flatMap((node) => (isCall(node) && methodOf(node) === 'then' ? node.arguments : []))
    .flatMap((argument) => (isFunction(argument) ? argument.params : []))
    .flatMap((parameter) => variablesIn(parameter));
  return withDerived([...awaited, ...resolved], assignments);
}

/** The variables that the code counts up or down: by one, as in `i++`, and by more, as in `offset += 100`. */
export function countersIn(code: Node): { readonly byOne: Set<string>; readonly byMore: Set<string> } {
  const counters = { byOne: new Set<string>(), byMore: new Set<string>() };
  for (const node of nodesIn(code)) {
    if (node.type === 'UpdateExpression' && node.argument.type === 'Identifier') counters.byOne.add(node.argument.name);
    if (node.type !== 'AssignmentExpression' || node.left.type !== 'Identifier') continue;
    if (node.operator !== '+=' && node.operator !== '-=') continue;
    const isOne = node.right.type === 'NumericLiteral' && node.right.value === 1;
    counters[isOne ? 'byOne' : 'byMore'].add(node.left.name);
  }
  return counters;
}
