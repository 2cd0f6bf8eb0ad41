// Follows a page of the manual as its reader would.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { run } from './child.mjs';

/** Times and counts vary from run to run, and so do the widths of columns. `…` stands for any text. */
function patternFor(line) {
  const escaped = line.trim().replace(/[.*+?^${}()|[\]\\]/g, '\\$&');
  const varying = /\d+(?:\\\.\d+)? (?:ms|s|%)(?!\w)|\d\d:\d\d:\d\d(?:\\\.\d+)?|\d+%|\d+(?= attempts| requests\\\.)/g;
  return new RegExp(escaped.replace(varying, '[\\d.:]+(?: m?s|%)?').replace(/ +/g, '\\s+').replaceAll('…', '.*'));
}

function applyDiff(diff, file) {
  const side = (sign) => diff.match(new RegExp(`(?<=^\\${sign}).*`, 'gm')).join('\n');
  const source = readFileSync(file, 'utf8');
  expect(source).toContain(side('-'));
  writeFileSync(
    file,
    source.replace(side('-'), () => side('+')),
  );
}

/**
 * Runs each `sh` block in `cwd`, and applies each `diff` block to shop.mjs. A `text` block holds lines that the commands
 * before it print. A command succeeds, unless its comment says "exits with 3".
 */
export async function followGuide(page, cwd, env) {
  let output = '';
  for (const [, language, block] of readFileSync(page, 'utf8').matchAll(/^```(\w+)\n(.*?)^```/gms)) {
    if (language === 'diff') applyDiff(block, join(cwd, 'shop.mjs'));
    if (language === 'text')
      for (const line of block.trimEnd().split('\n')) expect(output, page).toMatch(patternFor(line));
    if (language !== 'sh') continue;
    const { code, stdout, stderr } = await run('sh', ['-ec', block], { cwd, env, timeout: 200_000 });
    output = stdout + stderr;
    expect(code, `${page}\n${block}${output}`).toBe(Number(/# exits with (\d)/.exec(block)?.[1] ?? 0));
  }
}
