import { GROUP_FIELDS, type GroupField } from '../aggregate/groups';
import { Analysis } from '../analysis';
import { nearest } from '../select/nearest';
import { CliError, parseArguments, REPORT_OPTIONS, USAGE_ERROR } from './arguments';
import { exitCodeOf, Gate } from './gate';
import { REPORT_HELP } from './help';
import { needLogs, readEvents, withLogs } from './log-files';
import { wantedBy, writeOutputs } from './outputs';
import { checkOutputs, tell } from './printing';
import { selectionFrom } from './selection';

export async function reportCommand(args: string[]): Promise<void> {
  const { flags, positionals: files } = parseArguments('report', args, REPORT_OPTIONS);
  if (flags.help) return void process.stdout.write(REPORT_HELP);
  const by = flags.by && groupFieldsOf(flags.by.join());
  needLogs('report', files);
  checkOutputs(flags, files);
  const gate = new Gate(flags, ['report', ...args]);

  const { consumer, gaps } = await withLogs(files, async (logs) => {
    const selection = await selectionFrom(flags, logs);
    return readEvents(logs, () => new Analysis({ ...wantedBy(flags), selection, by }));
  });
  const analysed = consumer.finish(gaps);
  if (flags.json && analysed.report.calls === 0) for (const note of analysed.report.notes) tell(note);
  const verdict = gate.judge(analysed, true);
  const areWritten = await writeOutputs(analysed, verdict, flags, process.stdout, [], files);
  process.exitCode ||= exitCodeOf(verdict) || (areWritten ? 0 : 1);
}

function groupFieldsOf(text: string): GroupField[] {
  const names = text.toLowerCase().match(/[^\s,]+/g) ?? [''];
  const unknown = names.find((name) => !GROUP_FIELDS.includes(name as GroupField));
  if (unknown === undefined) return [...new Set(names as GroupField[])];
  const hint = `did you mean "${nearest(unknown, GROUP_FIELDS).name}"? The fields are ${GROUP_FIELDS.join(', ')}`;
  throw new CliError(`--by has no field "${unknown}"; ${hint}`, USAGE_ERROR);
}
