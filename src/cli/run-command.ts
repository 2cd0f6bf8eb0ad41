import { writeFileSync } from 'node:fs';
import { JOURNAL_FOLDER, JOURNAL_IS_LIVE } from '../preload/journal';
import { renderMarkdown } from '../report/formats/markdown';
import { CliError, type Flags, GATE_FAILED, parseRunArguments, USAGE_ERROR } from './arguments';
import { type Ending, endLike, runObserved, SignalRelay } from './child';
import { Collector } from './collector';
import { Gate } from './gate';
import { RUN_HELP } from './help';
import { serveLive } from './live-server';
import { keepHeapSmall } from './memory';
import { checkOutputs, tell, writeOutputs } from './outputs';

const NEVER_LOADED =
  'the agent never loaded, so no call could be seen. The command must start Node 20.19 or later, and leave NODE_OPTIONS to it.';

export async function runCommand(args: string[]): Promise<void> {
  const { flags, command } = parseRunArguments(args);
  if (flags.help) return void process.stdout.write(RUN_HELP);
  const [program, ...programArgs] = command;
  if (!program) throw new CliError('name a command, as in: http-instrumentation run -- npm test', USAGE_ERROR);
  checkOutputs(flags, []);
  const gate = new Gate(flags, ['run', ...args]);

  keepHeapSmall();
  const collector = new Collector(flags);
  const relay = new SignalRelay();
  let stopServing: (() => void) | undefined;
  let ending: Ending;
  let passed: boolean;
  try {
    if (collector.window) stopServing = await serveLive(collector.window);
    const variables = { [JOURNAL_FOLDER]: collector.folder, [JOURNAL_IS_LIVE]: flags.live ? '1' : '' };
    ending = await runObserved(program, programArgs, variables, relay);
    passed = await report(collector, gate, flags, ending.code === 0).catch((error: Error) => {
      tell(`the report failed: ${error.message}`);
      return false;
    });
  } finally {
    stopServing?.();
    collector.close();
    relay.stop();
  }
  // The command's own failure comes first. Without a gate, the exit code is the command's whatever happens to the report.
  endLike(ending.code === 0 && gate.isWanted && !passed ? { code: GATE_FAILED, signal: null } : ending);
}

/** Gives whether the gate, if there is one, has passed. */
async function report(collector: Collector, gate: Gate, flags: Flags, hasSucceeded: boolean): Promise<boolean> {
  const { builder } = collector;
  if (!collector.finish()) {
    tell(NEVER_LOADED);
    const verdict = { failures: [`The ${NEVER_LOADED.slice(4)}`], notes: [] };
    if (flags.markdown !== undefined)
      writeFileSync(flags.markdown, renderMarkdown(builder.build(), verdict, process.cwd()));
    return false;
  }
  const verdict = gate.judge(builder, hasSucceeded);
  if (!flags.json) process.stderr.write('\n');
  await writeOutputs(builder, verdict, flags, process.stderr);
  return !verdict?.failures.length;
}
