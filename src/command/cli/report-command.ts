import { ReportBuilder } from '../report';
import { unreadableNote } from '../wording';
import { CliError, parseReportArguments, USAGE_ERROR } from './arguments';
import { exitCodeOf, Gate } from './gate';
import { REPORT_HELP } from './help';
import { nameOf, readLogs, STDIN } from './log-files';
import { checkOutputs, tell, wantedBy, writeOutputs } from './outputs';

export async function reportCommand(args: string[]): Promise<void> {
  const { flags, files } = parseReportArguments(args);
  if (flags.help) return void process.stdout.write(REPORT_HELP);
  if (files.length === 0 && process.stdin.isTTY) {
    throw new CliError('name a log file, or pipe one in. See: http-instrumentation report --help', USAGE_ERROR);
  }
  checkOutputs(flags, files);
  const gate = new Gate(flags, ['report', ...args]);

  const builder = new ReportBuilder(wantedBy(flags));
  const paths = files.length === 0 ? [STDIN] : files;
  const events = await readLogs(builder, paths);
  const empty = paths.filter((_, index) => events[index] === 0).map(nameOf);
  const complaint = `no events in ${empty.join(', ')}`;
  if (builder.events === 0) {
    const hint =
      'a log must be written with HTTP_INSTRUMENTATION_LOG=json or _LOG_FILE, and an export must hold its whole lines';
    throw new CliError(`${complaint}; ${unreadableNote(builder.gaps) ?? hint}`);
  }
  if (empty.length > 0) tell(complaint);
  const verdict = gate.judge(builder, true);
  const areWritten = await writeOutputs(builder, verdict, flags, process.stdout);
  process.exitCode ||= exitCodeOf(verdict) || (areWritten ? 0 : 1);
}
