// The output of `show`: a parent or a call as a waterfall in text.
import type { Attempt } from '../../contract/event';
import { errorCodeOf } from '../../contract/failed-attempts';
import { wasUnread } from '../../contract/outcomes';
import { formatDuration } from '../../shared/duration';
import { plainText } from '../../shared/plain-text';
import { PHASES } from '../aggregate/tallies';
import { type Call, failedAttemptsOf } from '../resolve/call';
import type { ParentRun } from '../resolve/consumer';
import { endOf } from '../resolve/names';
import type { Found } from '../select/by-id';
import { countOf, describeRateLimit, isStreamed, placeOf } from '../wording';
import { describeEnding, describeRequest } from './call-list';
import { type Screen, wrap } from './screen';
import { Clock } from './time';

const MOST_CALLS = 50;
/** With more calls than this, one that went well gets only its bar. */
const MOST_WITH_DETAILS = 12;
const TIME_WIDTH = 9;

interface Timed {
  readonly startTime: number;
  readonly duration: number;
}

export function renderWaterfall(found: Found, screen: Screen): string {
  const calls = found.calls.toSorted((a, b) => a.event.startTime - b.event.startTime);
  const ending = found.isWholeRun ? found.run?.ending : undefined;
  const all: Timed[] = [...calls.map(({ event }) => event), ...(ending ? [ending] : [])];
  const span = { startTime: Math.min(...all.map(({ startTime }) => startTime)), endTime: Math.max(...all.map(endOf)) };
  const width = Math.min(40, Math.max(10, Math.floor(screen.columns / 3) - 4));
  const blank = `${' '.repeat(TIME_WIDTH)} |${' '.repeat(width)}| ${' '.repeat(TIME_WIDTH)}`;

  const row = ({ startTime, duration }: Timed, mark: string, text: string, hasFailed = false): string => {
    const at = (time: number): number =>
      Math.round((width * (time - span.startTime)) / (span.endTime - span.startTime || 1));
    const from = Math.min(at(startTime), width - 1);
    const bar = (' '.repeat(from) + mark.repeat(Math.max(1, at(startTime + duration) - from))).padEnd(width);
    const [offset, time] = [`+${formatDuration(startTime - span.startTime)}`, formatDuration(duration)];
    const line = `${offset.padStart(TIME_WIDTH)} |${bar}| ${time.padStart(TIME_WIDTH)}  ${plainText(text)}`;
    return hasFailed ? screen.paint('red', line) : line;
  };
  const details = (texts: readonly string[], indent: string): string[] =>
    texts
      .filter(Boolean)
      .flatMap((text) =>
        wrap(text, '', { ...screen, columns: Math.max(40, screen.columns - blank.length - 6) }).split('\n'),
      )
      .map((line) => blank + indent + screen.paint('dim', line));

  const lines = calls.slice(0, MOST_CALLS).flatMap((call, index) => {
    const { attempts } = call.event;
    const hasFailed = failedAttemptsOf(call) > 0;
    const head = row(call.event, '█', `${describeRequest(call)}  ${describeEnding(call)}`, hasFailed);
    const place = describePlace(call, found.isWholeRun, screen.root);
    if (calls.length > MOST_WITH_DETAILS && !hasFailed && attempts.length <= 1)
      return [
        head,
        ...(call.stack && call.stack !== calls[index - 1]?.stack ? details(place.slice(0, 1), '    ') : []),
      ];
    const ofAttempt = (attempt: Attempt, number: number): string[] =>
      attempts.length === 1
        ? details(describeAttempt(attempt), '    ')
        : [
            row(attempt, '░', `  ${nameAttempt(attempt, number, call)}`),
            ...details(describeAttempt(attempt), '      '),
          ];
    return [head, ...details(place, '    '), ...attempts.flatMap(ofAttempt)];
  });
  const more = calls.length + found.more - MOST_CALLS;
  return [
    ...renderHead(found, calls, new Clock(span), span.startTime).map((line, index) =>
      index === 0 ? screen.paint('bold', wrap(line, '', screen)) : wrap(line, '', screen),
    ),
    '',
    ...(ending ? [row(ending, '─', ending.name)] : []),
    ...lines,
    ...(more > 0 ? [`... and ${countOf(more, 'more call')}; --json lists them.`] : []),
    ...(found.run && !found.isWholeRun && screen.suggest
      ? ['', plainText(`Its parent: ${screen.suggest('show', found.run.id)}`)]
      : []),
  ].join('\n');
}

function renderHead({ run, isWholeRun, more }: Found, calls: readonly Call[], clock: Clock, start: number): string[] {
  const [first] = calls as [Call];
  const { requestId, traceId } = run?.ending ?? first.event.parent ?? {};
  const facts = {
    ...(isWholeRun ? { id: run?.id } : { id: first.event.id, client: first.client, for: run?.name }),
    ...{ 'request id': requestId, trace: traceId, app: first.app, release: first.release, instance: first.instance },
  };
  const named = Object.entries(facts).flatMap(([name, value]) => (value === undefined ? [] : `${name} ${value}`));
  const when = [`${clock.time(start, 'ms', true)} ${clock.zone()}`, ...named].join(', ');
  if (!run || !isWholeRun)
    return [`${describeRequest(first)}: ${describeEnding(first)} in ${formatDuration(first.event.duration)}`, when];
  return [describeRun(run), when, describeOrder(calls, more, run)];
}

function describeRun({ name, ending }: ParentRun): string {
  if (!ending) return `${name} has no closing line, so it may still be running`;
  const time = formatDuration(ending.duration);
  return ending.status === undefined ? `${name} took ${time}` : `${name} answered ${ending.status} in ${time}`;
}

/** `4 calls, one after another. It waited for them 96% of its time.` */
function describeOrder(calls: readonly Call[], more: number, { ending }: ParentRun): string {
  const changes = calls.flatMap(({ event }) => [[event.startTime, 1] as const, [endOf(event) - 0.01, -1] as const]);
  let [open, most] = [0, 0];
  for (const [, change] of changes.sort((a, b) => a[0] - b[0])) {
    open += change;
    most = Math.max(most, open);
  }
  const order = calls.length === 1 ? '' : most <= 1 ? ', one after another' : `, up to ${most} at once`;
  const share = ending?.duration
    ? ` It spent ${Math.round((100 * ending.waited) / ending.duration)}% of its time waiting.`
    : '';
  return `${countOf(calls.length + more, 'call')}${order}.${share}`;
}

function describePlace({ stack, event }: Call, isInRun: boolean, root: string): string[] {
  const [first = stack?.caller, ...outer] = stack?.frames ?? [];
  const places = stack && first ? [stack.at(first), ...outer].map((frame) => placeOf(frame, root)) : [];
  const facts = [
    isInRun && event.id && `id ${event.id}`,
    event.mocked && 'mocked',
    event.isLate && "started after its parent's end",
  ];
  return [places.length > 0 ? `at ${places.join(', from ')}` : '', facts.filter(Boolean).join(', ')];
}

function nameAttempt(attempt: Attempt, index: number, { event }: Call): string {
  const ending = errorCodeOf(attempt) ?? (attempt.outcome === 'completed' ? attempt.status : attempt.outcome);
  const target = attempt.uri === event.uri ? '' : ` ${attempt.method} ${attempt.uri}`;
  return `attempt ${index + 1}${attempt.reason ? ` (${attempt.reason})` : ''}${target}  ${ending}`;
}

function describeAttempt(attempt: Attempt): string[] {
  const { timings, duration, firstByte, error, requestId, retryAfter, rateLimit, remoteAddress, reused } = attempt;
  const phases = PHASES.flatMap((phase) => (timings[phase] ? `${phase} ${formatDuration(timings[phase])}` : []));
  const isStream = typeof firstByte === 'number' && isStreamed({ firstByte, p50: duration });
  const facts = [
    reused === false && 'new connection',
    remoteAddress && `to ${remoteAddress}`,
    requestId && `request id ${requestId}`,
    retryAfter !== undefined && `Retry-After ${formatDuration(retryAfter)}`,
    ...describeRateLimit(rateLimit),
    wasUnread(attempt) && 'never read',
  ];
  return [
    [...phases, ...(isStream ? [`first byte after ${formatDuration(firstByte)}`] : [])].join(', '),
    facts.filter(Boolean).join(', '),
    error ? `${error.name}: ${error.message}` : '',
  ];
}
