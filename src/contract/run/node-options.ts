// Decides the NODE_OPTIONS of a Node process that is about to start under `run`, so that it behaves as it does bare.
import { readText, statSync } from '../../shared/files';
import { withFlag, withoutFlag } from './flag';

/** Node's options whose value may be the next argument. After any other, a plain word is the script. */
const TAKES_VALUE =
  /^-(?:[repC]|pe)$|^--(?:require|import|(?:experimental-)?loader|conditions|eval|print|title|run|input-type|env-file(?:-if-exists)?|allow-fs-\w+|disable-warning|unhandled-rejections|watch-path|test-(?:reporter(?:-destination)?|\w+-pattern|concurrency|timeout|shard|isolation|coverage-\w+))$/;
const ENV_FILE = /^--env-file(?:-if-exists)?=/;
const PERMISSION = /^--(?:experimental-)?permission$/;

export const UNDER_PERMISSION_MODEL =
  "A process ran under Node's permission model, where the agent cannot load. Its calls are not counted.";

interface NodeStart {
  /** Those after the program's name. */
  readonly args: readonly string[];
  /** As it would be given, with the run's flag or without. */
  readonly nodeOptions: string | undefined;
  readonly cwd?: string | undefined;
}

interface Decision {
  readonly nodeOptions: string | undefined;
  /** False under the permission model, where Node would refuse to read the preload and would end. */
  readonly isObserved: boolean;
}

export function decideNodeOptions(flag: string, { args, nodeOptions, cwd }: NodeStart): Decision {
  const options = optionsIn(args);
  const given = withoutFlag(nodeOptions);
  // Node takes NODE_OPTIONS from an --env-file only if the variable is not set, and under `run` it always is.
  const bare = given ?? optionsFromEnvFiles(options, cwd);
  const all = [...options, ...(bare?.split(/\s+/) ?? [])];
  const mayUseFiles = all.includes('--allow-fs-read=*') && all.includes('--allow-fs-write=*');
  return mayUseFiles || !all.some((option) => PERMISSION.test(option))
    ? { nodeOptions: withFlag(flag, bare), isObserved: true }
    : { nodeOptions: given, isObserved: false };
}

/** For a program that may be Node, a shell or any other. */
export function decideForProgram(flag: string, program: string, start: NodeStart): Decision {
  if (isNode(program)) return decideNodeOptions(flag, start);
  const { args, nodeOptions } = start;
  // The run's own `node` puts the flag back for the rest of such a script.
  if (scriptUsesPermissionModel(args)) return { nodeOptions: withoutFlag(nodeOptions), isObserved: false };
  // A program that is given no NODE_OPTIONS keeps the environment that the app made for it.
  return { nodeOptions: nodeOptions === undefined ? undefined : withFlag(flag, nodeOptions), isObserved: true };
}

export function isNode(program: string): boolean {
  return program === process.execPath || /(?:^|[\\/])node(?:js|\.exe)?$/i.test(program);
}

/** Whether a shell's script starts Node under the permission model by a path, and so not through the run's `node`. */
function scriptUsesPermissionModel(args: readonly string[]): boolean {
  const commands = args.flatMap((arg) => arg.split(/[;&|\n]/));
  return commands.some((command) => {
    const words = command.split(/[\s"']+/);
    const at = words.findIndex(isNode);
    const isByPath = at >= 0 && (words[at] !== 'node' || process.platform === 'win32');
    return isByPath && optionsIn(words.slice(at + 1)).some((option) => PERMISSION.test(option));
  });
}

/** Node's own options among its arguments, each as one word such as `--env-file=.env`. */
export function optionsIn(args: readonly string[]): string[] {
  const options: string[] = [];
  for (let index = 0; index < args.length; index++) {
    const arg = args[index] ?? '';
    if (!arg.startsWith('-') || arg === '--' || arg === '-') break;
    options.push(TAKES_VALUE.test(arg) ? `${arg}=${args[++index] ?? ''}` : arg);
  }
  return options;
}

/** A later file wins. */
export function optionsFromEnvFiles(options: readonly string[], cwd = '.'): string | undefined {
  const { resolve } = process.getBuiltinModule('node:path');
  return options
    .filter((option) => ENV_FILE.test(option))
    .map((option) => optionsInEnvFile(resolve(cwd, option.replace(ENV_FILE, ''))))
    .findLast((value) => value !== undefined);
}

export function optionsInEnvFile(file: string): string | undefined {
  try {
    // What is read from a pipe, such as that of a password manager, would be lost to the app.
    const text = statSync(file).isFile() ? readText(file) : '';
    if (!text.includes('NODE_OPTIONS')) return undefined;
    return (process.getBuiltinModule('node:util').parseEnv(text) as NodeJS.Dict<string>).NODE_OPTIONS;
  } catch {
    // Whoever asked for the file reports that it is missing.
    return undefined;
  }
}
