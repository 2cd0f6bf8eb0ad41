// Which package a name comes from. The app may call `p-map` anything, so its own name for it says nothing.
import type { Node } from '@babel/types';
import { ancestorsOf, type CallNode, dottedName, isCall, isFunction, nodesIn } from './syntax';
import { variablesIn } from './variables';

const byProgram = new WeakMap<Node, ReadonlyMap<string, string>>();

/** The package whose export is called, or an empty string. */
export function packageCalledBy(call: CallNode): string {
  const program = ancestorsOf(call).at(-1) ?? call;
  const imports = byProgram.get(program) ?? importsOf(program);
  byProgram.set(program, imports);
  return imports.get(dottedName(call.callee).split('.', 1).join()) ?? '';
}

function importsOf(program: Node): Map<string, string> {
  const imports = new Map<string, string>();
  for (const node of nodesIn(program)) {
    if (node.type === 'ImportDeclaration')
      for (const { local } of node.specifiers) imports.set(local.name, node.source.value);
    const loaded = node.type === 'VariableDeclarator' && node.init && packageLoadedBy(node.init);
    if (loaded) for (const name of variablesIn(node.id)) imports.set(name, loaded);
  }
  return imports;
}

function packageLoadedBy(value: Node): string | undefined {
  if (isFunction(value)) return undefined;
  const load = nodesIn(value, isFunction)
    .filter(isCall)
    .find(({ callee }) => callee.type === 'Import' || (callee.type === 'Identifier' && callee.name === 'require'));
  const [specifier] = load?.arguments ?? [];
  return specifier?.type === 'StringLiteral' ? specifier.value : undefined;
}
