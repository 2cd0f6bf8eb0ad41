import { createReadStream, statSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { ReportBuilder } from '../report/report';
import { countOf } from '../report/wording';
import { CliError, parseReportArguments, USAGE_ERROR } from './arguments';
import { REPORT_HELP } from './help';
import { checkOutputs, tell, wantsCalls, writeOutputs } from './outputs';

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

  keepYoungGenerationSmall();
  const builder = new ReportBuilder(wantsCalls(flags));
  const empty: string[] = [];
  for (const file of files.length === 0 ? [STDIN] : files) {
    const name = file === STDIN ? 'stdin' : file;
    const before = builder.calls;
    await readWithProgress(builder, file).catch((error: Error) => {
      throw new CliError(`cannot read ${name}: ${error.message}`);
    });
    if (builder.calls === before) empty.push(name);
  }
  const complaint = `no events in ${empty.join(', ')}`;
  if (builder.calls === 0)
    throw new CliError(`${complaint}; a log must be written with HTTP_INSTRUMENTATION_LOG=json or _LOG_FILE`);
  if (empty.length > 0) tell(complaint);
  await writeOutputs(builder, flags, process.stdout);
}

/**
 * Parsing makes V8 grow its young generation to some 100 MB, for no gain in speed. An unknown flag
 * would print a complaint, so this is set only on the Node lines where it is known to exist.
 */
function keepYoungGenerationSmall(): void {
  if (Number.parseInt(process.versions.node, 10) <= 26) setFlagsFromString('--semi-space-growth-factor=1');
}

async function readWithProgress(builder: ReportBuilder, file: string): Promise<void> {
  const size = file === STDIN ? 0 : statSync(file).size;
  const source = file === STDIN ? process.stdin : createReadStream(file);
  const show = (): void => {
    const share = size > 0 ? ` (${Math.floor((source.bytesRead / size) * 100)}%)` : '';
    process.stderr.write(`${CLEAR_LINE}Read ${countOf(builder.calls, 'call')}${share}`);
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
