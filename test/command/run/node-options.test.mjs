// The NODE_OPTIONS that a process gets under `run`. unchanged.test.mjs starts real ones.
import { describe, expect, test } from 'vitest';
import { makeFlag } from '../../../src/contract/run/flag.ts';
import { decideForProgram } from '../../../src/contract/run/node-options.ts';
import { folder } from '../../support/child.mjs';

const FLAG = makeFlag('/app/dist', 'run-preload.js', '/tmp/run');
const decide = (program, args, nodeOptions, cwd) => decideForProgram(FLAG, program, { args, nodeOptions, cwd });
const observedWith = (nodeOptions) => ({ nodeOptions, isObserved: true });

describe('the permission model', () => {
  test.each([
    ['as a flag', 'node', ['--permission', 'app.js'], FLAG, undefined],
    [
      "after an option's value",
      '/usr/bin/node',
      ['-r', 'setup.js', '--experimental-permission', 'app.js'],
      FLAG,
      undefined,
    ],
    ['in NODE_OPTIONS', 'node', ['app.js'], `${FLAG} --permission`, '--permission'],
    ['with leave only to read', 'node', ['--permission', '--allow-fs-read=*', 'app.js'], FLAG, undefined],
    ["by a path in a shell's script", 'sh', ['-c', 'cd app && /usr/bin/node --permission app.js'], FLAG, undefined],
  ])('keeps the preload out: %s', (_, program, args, given, nodeOptions) => {
    expect(decide(program, args, given)).toEqual({ nodeOptions, isObserved: false });
  });

  test.each([
    ["as the script's own argument", 'node', ['app.js', '--permission']],
    ['as the value of an option', 'node', ['--title', '--permission', 'app.js']],
    ['with leave to use every file', 'node', ['--permission', '--allow-fs-read', '*', '--allow-fs-write=*', 'app.js']],
    ["as another program's flag", 'sh', ['-c', '/usr/bin/node app.js; chmod --permission']],
  ])('lets the preload in: %s', (_, program, args) => {
    expect(decide(program, args, FLAG)).toEqual(observedWith(FLAG));
  });
});

describe('--env-file', () => {
  const FILES = { first: 'NODE_OPTIONS=--no-warnings', second: 'NODE_OPTIONS="--trace-exit"', other: 'PORT=1' };

  test.each([
    ['gives its NODE_OPTIONS', ['--env-file=first'], FLAG, `${FLAG} --no-warnings`],
    ['loses to a later file', ['--env-file', 'first', '--env-file=second'], FLAG, `${FLAG} --trace-exit`],
    ['holds if later files have none', ['--env-file=first', '--env-file=other'], FLAG, `${FLAG} --no-warnings`],
    ["loses to the user's variable", ['--env-file=first'], `${FLAG} --trace-exit`, `${FLAG} --trace-exit`],
    ['may be missing', ['--env-file-if-exists=missing'], FLAG, FLAG],
  ])('%s', (_, options, given, nodeOptions) => {
    expect(decide('node', [...options, 'app.js'], given, folder(FILES))).toEqual(observedWith(nodeOptions));
  });
});

test('a program that is not Node, and is given no NODE_OPTIONS, gets none', () => {
  expect(decide('git', ['status'], undefined)).toEqual(observedWith(undefined));
});
