// Commands that the report suggests. They hold values from the log, which must stay text in a shell.

const NEEDS_NO_QUOTES = /^(?![@=])[\w@+=:./-]+$/;

export type Suggest = (command: 'calls' | 'show', ...words: string[]) => string;

/** Nothing is expanded within single quotes, in sh or in PowerShell. They differ only in how they spell a quote there. */
function shellWord(word: string, isPowerShell = false): string {
  if (NEEDS_NO_QUOTES.test(word)) return word;
  return `'${isPowerShell ? word.replace(/['‘’‚‛]/g, '$&$&') : word.replaceAll("'", "'\\''")}'`;
}

/** `files` are the logs as the user named them. With none, as for a pipe, `LOG` stands in their place. */
export function suggesting(files: readonly string[], isPowerShell = false): Suggest {
  const named = files.filter((file) => file !== '-' && !file.startsWith('/dev/'));
  const logs = named.length === 0 ? ['LOG'] : named.map((file) => (file.startsWith('-') ? `./${file}` : file));
  return (command, ...words) => {
    const all = command === 'show' ? [...words, ...logs] : [...logs, ...words];
    return ['http-instrumentation', command, ...all.map((word) => shellWord(word, isPowerShell))].join(' ');
  };
}
