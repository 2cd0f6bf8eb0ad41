// The command that accepts a change. It goes into a job's log and summary, from where a person pastes it into a shell.
import { resetOwnSecrets } from '../../sanitize/environment/own-secrets';
import { Sanitizer } from '../../sanitize/sanitizer';

const SHELLS = ['sh', 'PowerShell', 'cmd.exe'] as const;
type Shell = (typeof SHELLS)[number];

/** To PowerShell a leading `@` is a variable, a comma makes a list, and `-a.b` or `-a:b` is two words. zsh expands `=a`. */
const NEEDS_NO_QUOTES = /^(?![@=]|-(?!-).*[.:])[\w@+=:./-]+$/;
/** What each shell would change within double quotes. A `$` or a `!` at the end of a word is plain. */
const SPECIAL_IN_QUOTES: Record<Shell, RegExp> = {
  sh: /["`]|[$!](?!$)|\\(?:[\\$\n]|$)/,
  PowerShell: /["`“”„]|\$(?!$)/,
  'cmd.exe': /"|%[A-Za-z_][^%]*%|\\$/,
};

/** The words of a command line, fit to be shown. */
export function withoutSecrets(words: readonly string[]): string[] {
  resetOwnSecrets([]);
  return new Sanitizer().command(words);
}

/**
 * `args` are this program's own, from `run` or `report` on. A job on Linux is often read on Windows, so the command has
 * one spelling for all shells wherever there is one. Otherwise this is the spelling for the platform's usual shell.
 */
export function acceptCommand(
  args: readonly string[],
  flag = '--update-baseline',
  platform = process.platform,
): string {
  return spell(args, flag, platform === 'win32' ? 'cmd.exe' : 'sh');
}

/** For each shell in which `acceptCommand` would not run as printed, the spelling that does. Usually there is none. */
export function otherSpellings(
  args: readonly string[],
  flag = '--update-baseline',
  platform = process.platform,
): { readonly shell: string; readonly command: string }[] {
  const usual = acceptCommand(args, flag, platform);
  return SHELLS.map((shell) => ({ shell, command: spell(args, flag, shell) })).filter(
    ({ command }) => command !== usual,
  );
}

function spell([name = '', ...rest]: readonly string[], flag: string, shell: Shell): string {
  const words = withoutSecrets(rest).map((word) => quote(word, shell));
  return ['npx http-instrumentation', name, flag, ...words].join(' ');
}

function quote(word: string, shell: Shell): string {
  if (NEEDS_NO_QUOTES.test(word)) return word;
  if (!SPECIAL_IN_QUOTES[shell].test(word)) return `"${word}"`;
  if (shell === 'sh') return `'${word.replaceAll("'", "'\\''")}'`;
  if (shell === 'PowerShell') return `'${word.replace(/['‘’‚‛]/g, '$&$&')}'`;
  // A quote is doubled, and so are the backslashes before one. Only outside the quotes can a `%` be escaped.
  const parts = word.split('%').map((part) => `"${part.replace(/(\\*)("|$)/g, '$1$1$2$2')}"`);
  return parts.join('^%');
}
