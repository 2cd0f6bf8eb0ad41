import type { AttemptStart } from '../core/event';
import { MAKES_NO_REQUESTS, type SubscriberObject } from '../core/subscriber';
import { jsonFormat, type Line } from '../subscribers/log/formats';

/** The variable in which the `run` command names its folder of journals. */
export const JOURNAL_FOLDER = 'HTTP_INSTRUMENTATION_RUN_JOURNAL';

/**
 * A journal is a JSON log in which each attempt also has a `+id {start}` line and a `-id` line.
 * A process that a signal kills reports nothing more, and these show what it had in flight.
 */
export const OPENED = '+';
export const CLOSED = '-';

export interface JournalStart extends AttemptStart {
  readonly pid: number;
}

/** Writes each line at once. The file is made at the first call, and a failure to write is passed over. */
export function journalSubscriber(file: string): SubscriberObject {
  const fs = process.getBuiltinModule('node:fs');
  const format = jsonFormat();
  let fd: number | undefined;
  let lastId = 0;
  const write = (line: Line): void => {
    try {
      fd ??= fs.openSync(file, 'a');
      fs.writeFileSync(fd, line);
    } catch {
      // A daemon can outlive the command, and so the folder.
    }
  };
  return {
    onAttemptStart(start) {
      const id = ++lastId;
      write(`${OPENED}${id} ${JSON.stringify({ ...start, pid: process.pid } satisfies JournalStart)}\n`);
      return { onEnd: () => write(`${CLOSED}${id}\n`) };
    },
    onEvent: (event) => write(format.event(event)),
    ...{ [MAKES_NO_REQUESTS]: true },
  };
}
