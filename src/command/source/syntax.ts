// A parsed file, and the few ways in which the other modules look through it.
import type { ParserPlugin } from '@babel/parser';
import type {
  CallExpression,
  Function as FunctionNode,
  Loop,
  NewExpression,
  Node,
  OptionalCallExpression,
} from '@babel/types';

export type CallNode = CallExpression | OptionalCallExpression | NewExpression;

const parents = new WeakMap<Node, Node>();

/** Throws if the text does not parse. The parser is large, so a report that needs no source does not load it. */
export function parseProgram(text: string, fileName: string): Node {
  const { parse } = require('@babel/parser') as typeof import('@babel/parser');
  // In a .ts file, `<T>value` is a cast and no JSX.
  const language: ParserPlugin[] = /\.[cm]?ts$/.test(fileName) ? ['typescript'] : ['typescript', 'jsx'];
  const { program } = parse(text, {
    sourceType: 'unambiguous',
    plugins: [...(/tsx?$/.test(fileName) ? language : (['jsx'] as const)), 'decorators', 'decoratorAutoAccessors'],
    allowAwaitOutsideFunction: true,
    allowReturnOutsideFunction: true,
    allowUndeclaredExports: true,
    attachComment: false,
    // This forgives only what still gives a whole tree, such as a decorator on a parameter.
    errorRecovery: true,
  });
  for (const node of nodesIn(program)) for (const child of childrenOf(node)) parents.set(child, node);
  return program;
}

export const parentOf = (node: Node): Node | undefined => parents.get(node);

/** Innermost first, without the node itself. */
export function ancestorsOf(node: Node): Node[] {
  const ancestors: Node[] = [];
  for (let at = parentOf(node); at; at = parentOf(at)) ancestors.push(at);
  return ancestors;
}

export function childrenOf(node: Node): Node[] {
  const children: Node[] = [];
  for (const value of Object.values(node)) {
    if (Array.isArray(value)) for (const item of value) item?.type && children.push(item);
    else if (value?.type) children.push(value);
  }
  return children;
}

/** The node and all beneath it, in the order of the source. What `skips` accepts is left out whole. */
export function nodesIn(root: Node, skips?: (node: Node) => boolean): Node[] {
  const nodes: Node[] = [];
  const waiting = [root];
  for (let node = waiting.pop(); node; node = waiting.pop()) {
    nodes.push(node);
    for (const child of childrenOf(node).reverse()) if (!skips?.(child)) waiting.push(child);
  }
  return nodes;
}

export function contains(outer: Node | null | undefined, inner: Node): boolean {
  return Boolean(outer && Number(outer.start) <= Number(inner.start) && Number(inner.end) <= Number(outer.end));
}

export const isAwait = (node: Node): boolean => node.type === 'AwaitExpression';

export function isCall(node: Node | null | undefined): node is CallNode {
  return node?.type === 'CallExpression' || node?.type === 'OptionalCallExpression' || node?.type === 'NewExpression';
}

export function isFunction(node: Node | null | undefined): node is FunctionNode {
  return node !== undefined && node !== null && 'params' in node && 'body' in node;
}

export function isLoop(node: Node): node is Loop {
  return /^(?:For|ForIn|ForOf|While|DoWhile)Statement$/.test(node.type);
}

export function isStatement(node: Node): boolean {
  return /(?:Statement|Declaration)$/.test(node.type);
}

/** Without TypeScript's `as`, `satisfies` and `!`. */
export function withoutTypes(node: Node): Node {
  return node.type.startsWith('TS') && 'expression' in node && typeof node.expression === 'object'
    ? withoutTypes(node.expression)
    : node;
}

/** `{ object: a.b, name: 'c' }` for `a.b.c`. The name of `a[b]` is empty. */
export function memberOf(node: Node): { readonly object: Node; readonly name: string } | undefined {
  const member = withoutTypes(node);
  if (member.type !== 'MemberExpression' && member.type !== 'OptionalMemberExpression') return undefined;
  const { object, property, computed } = member;
  return { object: withoutTypes(object), name: !computed && property.type === 'Identifier' ? property.name : '' };
}

export const methodOf = (node: Node): string => (isCall(node) && memberOf(node.callee)?.name) || '';

/** `test.each` for `test.each(table)`, and `a.b.c` for `a.b().c`. */
export function dottedName(node: Node): string {
  const bare = withoutTypes(node);
  if (bare.type === 'Identifier') return bare.name;
  if (isCall(bare)) return dottedName(bare.callee);
  if (bare.type === 'TaggedTemplateExpression') return dottedName(bare.tag);
  const member = memberOf(bare);
  return member ? `${dottedName(member.object)}.${member.name}` : '';
}
