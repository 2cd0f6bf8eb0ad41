import { Analysis } from '../analysis';
import { CliError, parseReportArguments, USAGE_ERROR } from './arguments';
import { exitCodeOf, Gate } from './gate';
import { REPORT_HELP } from './help';
import { readEvents, withLogs } from './log-files';
import { checkOutputs, wantedBy, writeOutputs } from './outputs';

export async function reportCommand(args: string[]): Promise<void> {
  const { flags, files } = parseReportArguments(args);
  if (flags.help) return void process.stdout.write(REPORT_HELP);
  if (files.length === 0 && process.stdin.isTTY) {
    throw new CliError('name a log file, or pipe one in. See: http-instrumentation report --help', USAGE_ERROR);
  }
  checkOutputs(flags, files);
  const gate = new Gate(flags, ['report', ...args]);

  const { consumer, gaps } = await withLogs(files, (logs) => readEvents(logs, () => new Analysis(wantedBy(flags))));
  const analysed = consumer.finish(gaps);
  const verdict = gate.judge(analysed, true);
  const areWritten = await writeOutputs(analysed, verdict, flags, process.stdout);
  process.exitCode ||= exitCodeOf(verdict) || (areWritten ? 0 : 1);
}
