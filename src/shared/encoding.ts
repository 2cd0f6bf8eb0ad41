/**
 * The encoding of a text file, from its first bytes. PowerShell's `>` writes UTF-16, which shows in
 * a byte-order mark or, for text that starts with ASCII, in a zero byte.
 */
export function detectEncoding([first, second]: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return 'utf-8';
}
