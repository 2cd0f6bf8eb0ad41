// How a process under the `run` command hands its calls over: it appends them to files in the command's folder.

import { EVENT_NAME, type PendingCall } from '../../contract/event';
import { takingEntries } from '../../contract/log/entry';
import { jsonFormat } from '../../contract/log/json-line';
import { withNeeds } from '../../contract/needs';
import {
  JOURNALS_FOLDER,
  type JournalEnd,
  type JournalStart,
  MARKS,
  SIGNS_FOLDER,
  WHOLE_SIGN,
} from '../../contract/run/folder';
import { ON_RESPONSE, type ResponseWatcher } from '../../contract/run/response-watcher';
import type { SubscriberObject } from '../../contract/subscriber';
import { NativeDate, setImmediate, setTimeout } from '../../shared/builtins';
import { closeSync, existsSync, openSync, renameSync, writeAll } from '../../shared/files';
import { pidSpace } from '../../shared/pid-space';

const IN_FLIGHT_EVERY_MS = 250;
const MOST_IN_FLIGHT = 200;

/** A journal is a series of files, `<name>.0` and on, so that the command can remove those that it has read. */
const SEGMENT_SIZE = 1024 * 1024;

interface JournalOptions {
  readonly isLive: boolean;
  readonly pending: () => readonly PendingCall[];
  /** Runs in the async context where the app makes a call. */
  readonly onCall: () => void;
}

/** Writes each line at once, because the process may be killed at any time. */
export function journalSubscriber(
  append: (text: string) => void,
  { isLive, pending, onCall }: JournalOptions,
): SubscriberObject {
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

  let timer: NodeJS.Timeout | undefined;
  function tellInFlight(): void {
    const calls = pending().slice(0, MOST_IN_FLIGHT);
    write(MARKS.inFlight, '', `${JSON.stringify(calls)}\n`);
    timer = calls.length > 0 ? timer?.refresh() : undefined;
  }
  const watchInFlight = (): void => {
    if (isLive) timer ??= setTimeout(tellInFlight, IN_FLIGHT_EVERY_MS).unref();
  };

  const subscriber: SubscriberObject = {
    onCallStart() {
      onCall();
      watchInFlight();
    },
    onAttemptStart(start) {
      const { id } = start;
      // The agent of a 0.1.0 copy gives no ids.
      if (id === undefined) return;
      watchInFlight();
      const number = ++attempts;
      write(MARKS.started, id, `${JSON.stringify({ ...start, number, pid: process.pid } satisfies JournalStart)}\n`);
      const watcher: ResponseWatcher = {
        [ON_RESPONSE](attempt) {
          write(MARKS.responded, id, `${JSON.stringify({ number, attempt } satisfies JournalEnd)}\n`);
        },
        onEnd(attempt) {
          write(MARKS.ended, id, `${JSON.stringify({ number, attempt } satisfies JournalEnd)}\n`);
          unreported.add(id);
          if (!isScheduled) setImmediate(closeDropped).unref();
          isScheduled = true;
        },
      };
      return watcher;
    },
    ...takingEntries((entry) => {
      const id = (entry.event === EVENT_NAME && entry.fields.id) || '';
      unreported.delete(id);
      write(MARKS.closed, id, format(entry));
    }),
    flush: closeDropped,
  };
  return withNeeds(subscriber, { isSelfContained: true });
}

/** Makes the journal's first file in the run's `folder`, and gives the function that appends to it. */
export function openJournal(folder: string): (text: string) => void {
  const { threadId } = process.getBuiltinModule('node:worker_threads');
  const name = `${folder}/${JOURNALS_FOLDER}/${NativeDate.now()}-${process.pid}-${threadId}-${pidSpace()}`;
  let fd: number | undefined;
  let segment = 0;
  let size = 0;
  let isOver = false;

  function nextSegment(full: number): void {
    size = 0;
    try {
      fd = openSync(`${name}.${segment + 1}`, 'a');
    } catch {
      // A process that is out of descriptors goes on with the file that it has. One that has outlived the command
      // and its folder must stop writing to that file, which would fill the disk unseen.
      if (!existsSync(folder)) isOver = true;
      return;
    }
    segment++;
    closeSync(full);
  }

  function append(text: string): void {
    if (isOver) return;
    try {
      if (fd !== undefined && size >= SEGMENT_SIZE) nextSegment(fd);
      fd ??= openSync(`${name}.${segment}`, 'a');
      writeAll(fd, text);
      size += text.length;
    } catch (error) {
      signalLoss(folder, error);
    }
  }
  append('');
  return append;
}

/** Tells the command that a journal lacks something. */
export function signalLoss(folder: string, error: unknown): void {
  const signs = `${folder}/${SIGNS_FOLDER}`;
  try {
    renameSync(`${signs}/${WHOLE_SIGN}`, `${signs}/${(error as NodeJS.ErrnoException).code ?? 'an error'}`);
  } catch {
    // Another process has told it already, or this is a daemon that has outlived the command and its folder.
  }
}
