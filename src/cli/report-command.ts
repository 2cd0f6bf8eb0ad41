import { createReadStream, statSync } from 'node:fs';
import { ReportBuilder } from '../report/report';
import { countOf, unreadableNote } from '../report/wording';
import { CliError, GATE_FAILED, parseReportArguments, USAGE_ERROR } from './arguments';
import { Gate } from './gate';
import { REPORT_HELP } from './help';
import { keepHeapSmall } from './memory';
import { checkOutputs, tell, wantedBy, writeOutputs } from './outputs';

const STDIN = '-';
const PROGRESS_MS = 200;
const CLEAR_LINE = '\r\u001b[K';

export async function reportCommand(args: string[]): Promise<void> {
  const { flags, files } = parseReportArguments(args);
  if (flags.help) return void process.stdout.write(REPORT_HELP);
  if (files.length === 0 && process.stdin.isTTY) {
    throw new CliError('name a log file, or pipe one in. See: http-instrumentation report --help', USAGE_ERROR);
  }
  checkOutputs(flags, files);
  const gate = new Gate(flags, ['report', ...args]);

  keepHeapSmall();
  const builder = new ReportBuilder(wantedBy(flags));
  const empty: string[] = [];
  for (const file of files.length === 0 ? [STDIN] : files) {
    const name = file === STDIN ? 'stdin' : file;
    const before = builder.events;
    await readWithProgress(builder, file).catch((error: Error) => {
      throw new CliError(`cannot read ${name}: ${error.message}`);
    });
    if (builder.events === before) empty.push(name);
  }
  const complaint = `no events in ${empty.join(', ')}`;
  if (builder.events === 0) {
    const hint = 'a log must be written with HTTP_INSTRUMENTATION_LOG=json or _LOG_FILE';
    throw new CliError(`${complaint}; ${unreadableNote(builder.gaps) ?? hint}`);
  }
  if (empty.length > 0) tell(complaint);
  const verdict = gate.judge(builder, true);
  await writeOutputs(builder, verdict, flags, process.stdout);
  if (verdict?.failures.length) process.exitCode = GATE_FAILED;
}

async function readWithProgress(builder: ReportBuilder, file: string): Promise<void> {
  const size = file === STDIN ? 0 : statSync(file).size;
  const source = file === STDIN ? process.stdin : createReadStream(file);
  const show = (): void => {
    const share = size > 0 ? ` (${Math.floor((source.bytesRead / size) * 100)}%)` : '';
    process.stderr.write(`${CLEAR_LINE}Read ${countOf(builder.events, 'call')}${share}`);
  };
  const timer = process.stderr.isTTY ? setInterval(show, PROGRESS_MS) : undefined;
  try {
    await builder.read(source);
  } finally {
    source.destroy();
    clearInterval(timer);
    if (timer) process.stderr.write(CLEAR_LINE);
  }
}
