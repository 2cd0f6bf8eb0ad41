// Lets a large file of the build wait until it is needed, with no `require` at that time. By then the app
// may have emptied `require.cache`, stubbed `fs` or run out of descriptors, or a deploy may have removed the file.
import { readBytes } from '../../shared/files';

const CORE = 'core.js';

/**
 * Reads the built file `name` now, and gives a function that runs it. Call that function once. The file's own
 * `require` gets only `core` and Node's modules. Gives nothing where the file cannot be run that way: in an
 * app's bundle, which has no such file, and in a sandbox such as Jest's, whose globals the file must see.
 */
export function keepModule<Exports>(core: NodeJS.Module | undefined, name: string): (() => Exports) | undefined {
  const { bun, deno } = process.versions;
  if (bun || deno || !core?.filename?.endsWith(CORE)) return undefined;
  const { compileFunction } = process.getBuiltinModule('node:vm');
  if (!(compileFunction instanceof Function)) return undefined;
  // With its real name, stack traces show that its frames are ours.
  const filename = core.filename.slice(0, -CORE.length) + name;
  let bytes: Buffer;
  try {
    bytes = readBytes(filename);
  } catch {
    return undefined;
  }
  return () => {
    const kept = { exports: {} };
    const link = (id: string): unknown => (id === `./${CORE}` ? core.exports : process.getBuiltinModule(id));
    compileFunction(bytes.toString(), ['module', 'exports', 'require'], { filename })(kept, kept.exports, link);
    return kept.exports as Exports;
  };
}
