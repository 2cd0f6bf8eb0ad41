// A task runner may replay a package's tests from its cache. They then make no call, and nothing shows that they are missing.

/** By a task runner's name, the settings that turn its cache off. The first is the one that the verdict suggests. */
const CACHE_SWITCHES: Readonly<Record<string, readonly [string, ...string[]]>> = {
  turbo: ['TURBO_FORCE=true', 'TURBO_FORCE=1', '--force', '--force=true'],
  nx: ['NX_SKIP_NX_CACHE=true', '--skip-nx-cache', '--skipNxCache'],
  lerna: ['NX_SKIP_NX_CACHE=true', '--skip-nx-cache'],
  lage: ['--no-cache', '--reset-cache'],
  '@moonrepo/cli': ['MOON_CACHE=off', '--force'],
};

export interface TaskCache {
  readonly runner: string;
  /** What turns it off. */
  readonly setting: string;
}

/** The cache that may have served a part of the run. `args` are the words of the command line. */
export function cacheInUse(
  runners: readonly string[],
  args: readonly string[],
  env: NodeJS.ProcessEnv,
): TaskCache | undefined {
  const words = new Set([
    ...args.flatMap((arg) => arg.split(' ')),
    ...Object.entries(env).map((pair) => pair.join('=')),
  ]);
  for (const runner of runners.toSorted()) {
    const switches = CACHE_SWITCHES[runner];
    if (switches && !switches.some((word) => words.has(word))) return { runner, setting: switches[0] };
  }
  return undefined;
}
