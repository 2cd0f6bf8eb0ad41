import { formatSpan } from '../render/time';
import { renderWaterfall } from '../render/waterfall';
import type { Shown } from '../report';
import { loggedEventOf } from '../resolve/call';
import { Resolver } from '../resolve/resolver';
import { ById } from '../select/by-id';
import { CliError, COMMON_OPTIONS, parseArguments, USAGE_ERROR } from './arguments';
import { SHOW_HELP } from './help';
import { needLogs, readEvents, withLogs } from './log-files';
import { checkOutputs, printAnswer, screenFor, tell } from './printing';

export async function showCommand(args: string[]): Promise<void> {
  const { flags, positionals } = parseArguments('show', args, COMMON_OPTIONS);
  if (flags.help) return void process.stdout.write(SHOW_HELP);
  const [id, ...files] = positionals;
  if (!id) throw new CliError('name an id and a log, as in: http-instrumentation show ID requests.jsonl', USAGE_ERROR);
  needLogs('show', files);
  checkOutputs(flags, files);

  const start = (): Resolver & { byId: ById } => {
    const byId = new ById(id);
    return Object.assign(new Resolver([byId]), { byId });
  };
  const { consumer } = await withLogs(files, (logs) => readEvents(logs, start));
  consumer.finish();
  const { byId, coverage } = consumer;
  if (byId.found.length === 0) {
    const hints = [
      byId.nearest && `The nearest is ${byId.nearest}.`,
      coverage.span && `The log covers ${formatSpan(coverage.span)}.`,
      coverage.sample !== undefined && 'It is sampled, so this work may only have been counted.',
    ];
    throw new CliError(
      `no call, parent, trace or request has the id "${id}". ${hints.filter(Boolean).join(' ')}`,
      USAGE_ERROR,
    );
  }
  const found = byId.found.toSorted((a, b) => (a.calls[0]?.event.startTime ?? 0) - (b.calls[0]?.event.startTime ?? 0));
  if (byId.more > 0) tell(`${byId.more} more have this id; the calls command lists them, with the id after --where`);
  const screen = screenFor(process.stdout, files);
  const answer: Shown = {
    parents: [...new Set(found.flatMap(({ run }) => run?.ending ?? []))],
    calls: found.flatMap(({ calls }) => calls.map(loggedEventOf)).sort((a, b) => a.startTime - b.startTime),
  };
  await printAnswer(flags, answer, `${found.map((each) => renderWaterfall(each, screen)).join('\n\n')}\n`);
}
