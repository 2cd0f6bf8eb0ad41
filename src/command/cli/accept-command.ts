// The command that accepts a change. It goes into a job's log and summary, from where a person pastes it into a shell.
import { resetOwnSecrets } from '../../sanitize/environment/own-secrets';
import { Sanitizer } from '../../sanitize/sanitizer';

const NEEDS_NO_QUOTES = /^[\w@+=:,./-]+$/;
/** What `sh`, cmd.exe or PowerShell would change within double quotes. */
const SPECIAL_IN_QUOTES = /["$`!]|%.*%|\\(?:\\|$)/;

/** The words of a command line, fit to be shown. */
export function withoutSecrets(words: readonly string[]): string[] {
  resetOwnSecrets([]);
  return new Sanitizer().command(words);
}

/** `args` are this program's own, from `run` or `report` on. */
export function acceptCommand([name = '', ...rest]: readonly string[], platform = process.platform): string {
  const words = withoutSecrets(rest).map((word) => quote(word, platform));
  return ['npx http-instrumentation', name, '--update-baseline', ...words].join(' ');
}

/** A job on Linux is often read on Windows, so a word is quoted for both wherever one spelling serves both. */
function quote(word: string, platform: NodeJS.Platform): string {
  if (NEEDS_NO_QUOTES.test(word)) return word;
  if (!SPECIAL_IN_QUOTES.test(word)) return `"${word}"`;
  if (platform !== 'win32') return `'${word.replaceAll("'", "'\\''")}'`;
  // A quote is doubled, and so are the backslashes before one. Only outside the quotes can a `%` be escaped.
  const parts = word.split('%').map((part) => `"${part.replace(/(\\*)("|$)/g, '$1$1$2$2')}"`);
  return parts.join('^%');
}
