#!/usr/bin/env node
import { version } from '../package.json';
import { CliError, USAGE_ERROR } from '../src/command/cli/arguments';
import { callsCommand } from '../src/command/cli/calls-command';
import { compareCommand } from '../src/command/cli/compare-command';
import { MAIN_HELP } from '../src/command/cli/help';
import { tell } from '../src/command/cli/printing';
import { reportCommand } from '../src/command/cli/report-command';
import { runCommand } from '../src/command/cli/run-command';
import { showCommand } from '../src/command/cli/show-command';
import { nearest } from '../src/command/select/nearest';

const COMMANDS = new Map([
  ['run', runCommand],
  ['report', reportCommand],
  ['calls', callsCommand],
  ['show', showCommand],
  ['compare', compareCommand],
]);

async function main([command, ...args]: string[]): Promise<void> {
  const perform = COMMANDS.get(command ?? '');
  if (perform) return perform(args);
  if (command === '--version' || command === '-v') return void process.stdout.write(`${version}\n`);
  if (command === '--help' || command === '-h' || command === 'help') return void process.stdout.write(MAIN_HELP);
  if (command !== undefined) {
    const names = [...COMMANDS.keys()];
    const hint = `did you mean "${nearest(command, names).name}"? The commands are ${names.join(', ')}`;
    throw new CliError(`unknown command "${command}"; ${hint}`, USAGE_ERROR);
  }
  process.stderr.write(MAIN_HELP);
  process.exitCode = USAGE_ERROR;
}

// A reader that stops early, such as `head`, is no error.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', ({ code }: NodeJS.ErrnoException) => {
    if (code !== 'EPIPE') process.exitCode ??= 1;
  });
}

main(process.argv.slice(2)).catch((error: Error) => {
  tell(error.message);
  process.exitCode = error instanceof CliError ? error.exitCode : 1;
});
