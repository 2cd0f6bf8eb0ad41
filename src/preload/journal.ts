// How a process under the `run` command hands its calls over: it appends them to files in the command's folder.
import { NativeDate, setImmediate, setTimeout } from '../base/builtins';
import { type Attempt, type AttemptStart, EVENT_NAME, type PendingCall } from '../contract/event';
import { makingNoRequests, type SubscriberObject } from '../contract/subscriber';
import { takingEntries } from '../subscribers/log/entry';
import { jsonFormat } from '../subscribers/log/formats';

/** The variable in which the `run` command names its folder of journals. */
export const JOURNAL_FOLDER = 'HTTP_INSTRUMENTATION_RUN_JOURNAL';

/** Set under `--live`, whose page also shows the calls in flight. */
export const JOURNAL_IS_LIVE = 'HTTP_INSTRUMENTATION_RUN_LIVE';

const IN_FLIGHT_EVERY_MS = 250;
const MOST_IN_FLIGHT = 200;

/** A journal is a series of files, `<name>.0` and on, so that the command can remove those that it has read. */
const SEGMENT_SIZE = 1024 * 1024;

/**
 * A process that a signal kills reports nothing more, so a journal also has its attempts as they
 * happen. Each line is a mark, the id of a call, a space and JSON.
 */
export const MARKS = {
  /** A `JournalStart`. */
  started: '+',
  /** A `JournalEnd`. */
  ended: '=',
  /** A line of the JSON log, or nothing for a call that turned out to have no event. */
  closed: '-',
  /** The calls in flight, as `pending()` gives them. */
  inFlight: '~',
} as const;

export interface JournalStart extends AttemptStart {
  /** The attempt's number in this journal. */
  readonly number: number;
  readonly pid: number;
}

export interface JournalEnd {
  readonly number: number;
  readonly attempt: Attempt;
}

/** The Linux namespace in which this process's pid holds. */
export function pidSpace(): string {
  try {
    return process.getBuiltinModule('node:fs').readlinkSync('/proc/self/ns/pid').replace(/\D/g, '');
  } catch {
    return '0';
  }
}

/** Makes its first file at once, as the sign that the agent has loaded, and writes each line at once. */
export function journalSubscriber(folder: string, pending: () => readonly PendingCall[]): SubscriberObject {
  const { threadId } = process.getBuiltinModule('node:worker_threads');
  const append = openJournal(`${folder}/${NativeDate.now()}-${process.pid}-${threadId}-${pidSpace()}`);
  const write = (mark: string, id: string, line: string): void => append(`${mark}${id} ${line}`);
  const format = jsonFormat();
  /** Calls with an attempt that has ended, and no event so far. */
  const unreported = new Set<string>();
  let attempts = 0;
  let isScheduled = false;

  // A request that its client refused, or an `instrument` that turns out to be ignored, ends with no event.
  function closeDropped(): void {
    isScheduled = false;
    if (unreported.size === 0) return;
    const inFlight = new Set(pending().map(({ id }) => id));
    for (const id of unreported) if (!inFlight.has(id) && unreported.delete(id)) write(MARKS.closed, id, '\n');
  }

  const isLive = Boolean(process.env[JOURNAL_IS_LIVE]);
  let timer: NodeJS.Timeout | undefined;
  function tellInFlight(): void {
    const calls = pending().slice(0, MOST_IN_FLIGHT);
    write(MARKS.inFlight, '', `${JSON.stringify(calls)}\n`);
    timer = calls.length > 0 ? timer?.refresh() : undefined;
  }
  const onCallStart = (): void => {
    timer ??= setTimeout(tellInFlight, IN_FLIGHT_EVERY_MS).unref();
  };

  return makingNoRequests<SubscriberObject>({
    ...(isLive && { onCallStart }),
    onAttemptStart(start) {
      const { id } = start;
      // The agent of a 0.1.0 copy gives no ids.
      if (id === undefined) return;
      if (isLive) onCallStart();
      const number = ++attempts;
      write(MARKS.started, id, `${JSON.stringify({ ...start, number, pid: process.pid } satisfies JournalStart)}\n`);
      return {
        onEnd(attempt) {
          write(MARKS.ended, id, `${JSON.stringify({ number, attempt } satisfies JournalEnd)}\n`);
          unreported.add(id);
          if (!isScheduled) setImmediate(closeDropped).unref();
          isScheduled = true;
        },
      };
    },
    ...takingEntries((entry) => {
      const id = (entry.event === EVENT_NAME && entry.fields.id) || '';
      unreported.delete(id);
      write(MARKS.closed, id, format(entry));
    }),
    flush: closeDropped,
  });
}

function openJournal(name: string): (text: string) => void {
  const fs = process.getBuiltinModule('node:fs');
  let fd: number | undefined;
  let segment = 0;
  let size = 0;
  function append(text: string): void {
    try {
      if (fd !== undefined && size >= SEGMENT_SIZE) {
        fs.closeSync(fd);
        [fd, size] = [undefined, 0];
        segment++;
      }
      fd ??= fs.openSync(`${name}.${segment}`, 'a');
      fs.writeFileSync(fd, text);
      size += text.length;
    } catch {
      // A daemon can outlive the command, and so the folder.
    }
  }
  append('');
  return append;
}
