import type { Attempt, AttemptStart } from '../core/event';
import { type Bookkeeper, makingNoRequests, ON_DROP, ON_JOIN } from '../core/subscriber';
import { jsonFormat, type Line } from '../subscribers/log/formats';

/** The variable in which the `run` command names its folder of journals. */
export const JOURNAL_FOLDER = 'HTTP_INSTRUMENTATION_RUN_JOURNAL';

/**
 * A process that a signal kills reports nothing more, so a journal also has its attempts as they
 * happen. Each line is a mark, the number of a call, a space and JSON.
 */
export const MARKS = {
  /** A `JournalStart`. */
  started: '+',
  /** A `JournalEnd`. */
  ended: '=',
  /** The call's line of the JSON log, or nothing if it has no event. */
  closed: '-',
} as const;

export interface JournalStart extends AttemptStart {
  readonly id: number;
  readonly pid: number;
  /** Whether its call is an `instrument`. */
  readonly grouped: boolean;
}

export interface JournalEnd {
  readonly id: number;
  readonly attempt: Attempt;
}

interface CallState {
  id: number;
  grouped: boolean;
}

/** Writes each line at once. The file is made at the first call, and a failure to write is passed over. */
export function journalSubscriber(file: string): Bookkeeper<CallState | undefined> {
  const fs = process.getBuiltinModule('node:fs');
  const format = jsonFormat();
  let fd: number | undefined;
  let lastId = 0;
  const write = (mark: string, call: CallState | undefined, line: Line): void => {
    try {
      fd ??= fs.openSync(file, 'a');
      fs.writeFileSync(fd, Buffer.concat([Buffer.from(`${mark}${call?.id ?? 0} `), Buffer.from(line)]));
    } catch {
      // A daemon can outlive the command, and so the folder.
    }
  };
  return makingNoRequests<Bookkeeper<CallState | undefined>>({
    onCallStart: () => ({ id: ++lastId, grouped: false }),
    onAttemptStart(start, call) {
      const id = ++lastId;
      const entry: JournalStart = { ...start, id, pid: process.pid, grouped: call?.grouped ?? false };
      write(MARKS.started, call, `${JSON.stringify(entry)}\n`);
      return {
        onEnd: (attempt) => write(MARKS.ended, call, `${JSON.stringify({ id, attempt } satisfies JournalEnd)}\n`),
      };
    },
    onEvent: (event, call) => write(MARKS.closed, call, format.event(event)),
    [ON_JOIN](member, group) {
      if (member && group) Object.assign(member, { id: group.id, grouped: true });
    },
    [ON_DROP]: (call) => write(MARKS.closed, call, '\n'),
  });
}
