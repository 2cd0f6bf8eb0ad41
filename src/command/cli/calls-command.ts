import { plainText } from '../../shared/plain-text';
import { ORDERS, TopCalls } from '../aggregate/top-calls';
import { nothingMatches } from '../notes';
import { renderCalls } from '../render/call-list';
import { wrap } from '../render/screen';
import type { CallList } from '../report';
import { loggedEventOf } from '../resolve/call';
import { together } from '../resolve/consumer';
import { Resolver } from '../resolve/resolver';
import { nearest } from '../select/nearest';
import { Selecting } from '../select/selection';
import { countOf, gapNotes } from '../wording';
import { CliError, COMMON_OPTIONS, parseArguments, SELECTION_OPTIONS, USAGE_ERROR } from './arguments';
import { CALLS_HELP } from './help';
import { needLogs, readEvents, withLogs } from './log-files';
import { checkOutputs, printAnswer, screenFor, tell } from './printing';
import { selectionFrom } from './selection';

const OPTIONS = {
  ...COMMON_OPTIONS,
  ...SELECTION_OPTIONS,
  sort: { type: 'string' },
  limit: { type: 'string' },
} as const;
const DEFAULT_LIMIT = 20;

export async function callsCommand(args: string[]): Promise<void> {
  const { flags, positionals: files } = parseArguments('calls', args, OPTIONS);
  if (flags.help) return void process.stdout.write(CALLS_HELP);
  const [order, limit] = [orderOf(flags.sort ?? 'time'), limitOf(flags.limit)];
  needLogs('calls', files);
  checkOutputs(flags, files);

  const { consumer, gaps } = await withLogs(files, async (logs) => {
    const selection = await selectionFrom(flags, logs);
    return readEvents(logs, () => {
      const top = new TopCalls(order, limit);
      return Object.assign(new Resolver([new Selecting(selection, together([top]))]), { top, terms: selection.terms });
    });
  });
  consumer.finish();
  const { top, coverage, terms } = consumer;
  const calls = top.list();
  const screen = screenFor(process.stdout, files);
  const which = `${flags.sort === 'duration' ? 'slowest' : 'first'} ${calls.length} of ${countOf(top.written, 'call')}`;
  const notes = [
    top.written + top.counted === 0 && nothingMatches(coverage.span, terms),
    top.written > calls.length && `These are the ${which}. --limit shows more, and --where and --since narrow them.`,
    top.counted > 0 &&
      `The log is sampled, and has only counted ${countOf(top.counted, calls.length > 0 ? 'more such call' : 'such call')}.`,
    top.counted === 0 &&
      coverage.sample !== undefined &&
      'The log is sampled, and only the calls that were written can be listed.',
    ...gapNotes({ ...gaps, skippedLines: 0 }),
  ].filter((note) => typeof note === 'string');
  const id = calls[0]?.event.parent?.id ?? calls[0]?.event.id;
  const text = [
    ...(coverage.span && calls.length > 0 ? [renderCalls(calls, coverage.span, screen), ''] : []),
    ...notes.map((note) => wrap(note, '', screen)),
    ...(id === undefined ? [] : [screen.paint('dim', plainText(`To see one: ${screen.suggest?.('show', id)}`))]),
  ];
  if (flags.json) for (const note of notes) tell(note);
  const answer: CallList = { calls: calls.map(loggedEventOf), matches: top.written + top.counted };
  await printAnswer(flags, answer, `${text.join('\n').trimEnd()}\n`);
}

function orderOf(name: string): (typeof ORDERS)['time'] {
  if (name === 'time' || name === 'duration') return ORDERS[name];
  const hint = nearest(name, Object.keys(ORDERS)).name;
  throw new CliError(`--sort does not know "${name}"; did you mean "${hint}"? It takes time or duration`, USAGE_ERROR);
}

function limitOf(text: string | undefined): number {
  if (text === undefined) return DEFAULT_LIMIT;
  if (/^\d+$/.test(text) && Number(text) > 0) return Number(text);
  throw new CliError(`--limit takes a whole number from 1 up, and not "${text}"`, USAGE_ERROR);
}
