import { Analysis } from '../analysis';
import { describeVisibility } from '../gate/visibility';
import { serveLive } from '../live/server';
import { Logs } from '../read/logs';
import { endLike, type ProcessExit, runObserved, SignalRelay } from '../run/child';
import { Launch } from '../run/launch';
import { CliError, type Flags, GATE_BLIND, parseRunArguments, USAGE_ERROR } from './arguments';
import { Collector } from './collector';
import { exitCodeOf, Gate } from './gate';
import { RUN_HELP } from './help';
import { keepHeapSmall } from './memory';
import { wantedBy, writeOutputs } from './outputs';
import { checkOutputs, tell } from './printing';

export async function runCommand(args: string[]): Promise<void> {
  const { flags, command } = parseRunArguments(args);
  if (flags.help) return void process.stdout.write(RUN_HELP);
  const [program, ...programArgs] = command;
  if (!program) throw new CliError('name a command, as in: http-instrumentation run -- npm test', USAGE_ERROR);
  checkOutputs(flags, []);
  const gate = new Gate(flags, ['run', ...args]);

  keepHeapSmall();
  const launch = new Launch(flags.live === true);
  const collector = new Collector(flags, launch);
  const relay = new SignalRelay();
  let stopServing: (() => Promise<void>) | undefined;
  let ending: ProcessExit;
  let gateCode: number;
  try {
    if (collector.live) stopServing = await serveLive(collector.live);
    ending = await runObserved(program, programArgs, launch.env, relay);
    const signals = relay.count;
    await collector.drain(signals > 0 || ending.signal !== null, () => relay.count > signals);
    gateCode = await report(collector, gate, flags, ending.code === 0).catch((error: Error) => {
      tell(`the report failed: ${error.message}`);
      return gate.isWanted ? GATE_BLIND : 0;
    });
  } finally {
    await stopServing?.();
    collector.close();
    relay.stop();
  }
  // The command's own failure comes first. Without a gate, the exit code is the command's whatever happens to the report.
  endLike(ending.code === 0 ? { code: gateCode, signal: null } : ending);
}

/** Gives the gate's exit code, which is 0 if there is no gate. */
async function report(collector: Collector, gate: Gate, flags: Flags, hasSucceeded: boolean): Promise<number> {
  const visibility = collector.finish();
  const { consumer, gaps } = await new Logs([collector.lines]).read(() => new Analysis(wantedBy(flags)));
  const analysed = consumer.finish(gaps);
  collector.live?.end(analysed);
  const verdict = gate.judge(analysed, hasSucceeded, visibility);
  // The JSON must be all that its stream has, unless there is nothing in it to trust.
  const isSilent =
    verdict !== undefined || (flags.json && (analysed.report.calls > 0 || visibility.faults.length === 0));
  await writeOutputs(analysed, verdict, flags, process.stderr, isSilent ? [] : describeVisibility(visibility));
  return exitCodeOf(verdict);
}
