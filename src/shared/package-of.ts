/** The last `node_modules` counts: pnpm and nested installs put the real name after it. */
export function packageOf(file: string): string | undefined {
  const at = file.lastIndexOf('node_modules');
  if (at === -1) return undefined;
  return /^node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/.][^\\/]*)[\\/]/.exec(file.slice(at))?.[1]?.replace('\\', '/');
}
