// The command that the gate offers is pasted into sh, PowerShell or cmd.exe.
import { expect, test } from 'vitest';
import { acceptCommand, otherSpellings } from '../../../src/command/cli/accept-command.ts';
import { run } from '../../support/child.mjs';

const FLAG = '--update-baseline';
const wordsOf = (command) => command.split(`${FLAG} `)[1];
const quoted = (word, platform) => wordsOf(acceptCommand(['run', word], FLAG, platform));

test.each([
  ['a/b.json', 'a/b.json'],
  ['--filter=@acme/web', '--filter=@acme/web'],
  ['@acme/api', '"@acme/api"'],
  ['a,b', '"a,b"'],
  ['-Dmode.fast', '"-Dmode.fast"'],
  ["it's my test", `"it's my test"`],
  ['^saves$', '"^saves$"'],
  ['C:\\my app\\calls.json', '"C:\\my app\\calls.json"'],
  ['50%', '"50%"'],
  ['a|b', '"a|b"'],
  ['', '""'],
])('spells %s for all shells alike', (word, spelling) => {
  expect([quoted(word, 'linux'), otherSpellings(['run', word], FLAG, 'linux')]).toEqual([spelling, []]);
});

test('spells the rest for the shell of its platform', async () => {
  const words = ['say "hi"', '$HOME `id`!', "%PATH% 'x'", 'dir\\', 'a\\$'];
  const { stdout } = await run('sh', ['-c', `printf '%s\\n' ${words.map((word) => quoted(word, 'linux')).join(' ')}`]);
  expect(stdout).toBe(`${words.join('\n')}\n`);
  expect(words.map((word) => quoted(word, 'win32'))).toEqual([
    '"say ""hi"""',
    '"$HOME `id`!"',
    `""^%"PATH"^%" 'x'"`,
    '"dir\\\\"',
    '"a\\$"',
  ]);
});

test('gives the other shells a spelling of their own where they need one', () => {
  const others = otherSpellings(['run', "it's $5"], FLAG, 'linux');
  expect(others.map(({ shell, command }) => [shell, wordsOf(command)])).toEqual([
    ['PowerShell', "'it''s $5'"],
    ['cmd.exe', `"it's $5"`],
  ]);
});
