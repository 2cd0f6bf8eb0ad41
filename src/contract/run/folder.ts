// What the `run` command and the processes under it share: a temporary folder, with these files in it.
import type { Attempt, AttemptStart } from '../event';

/** A `RunSettings`, as JSON. */
export const SETTINGS_FILE = 'settings.json';

/** Each process and worker appends to a journal of its own in here. */
export const JOURNALS_FOLDER = 'journals';

/** Holds a `node` that puts the preload back into NODE_OPTIONS, and then starts the real one. */
export const SHIM_FOLDER = 'bin';

/**
 * A process that cannot write its journal renames the empty file `signs/whole` to the error's code, such as
 * `signs/ENOSPC`. That needs neither room on the disk nor a free descriptor.
 */
export const SIGNS_FOLDER = 'signs';
export const WHOLE_SIGN = 'whole';

export interface RunSettings {
  /** With `--live`, whose page also shows the calls in flight. */
  readonly isLive: boolean;
  /** The agent's variables as the command got them, for a process whose task runner has dropped them. */
  readonly variables: Readonly<Record<string, string>>;
}

/** What a journal tells besides calls. */
export type Fact =
  /** A process has started, with this file as its program. `isInstall` counts only if that is a package manager. */
  | { readonly kind: 'process'; readonly program: string; readonly isInstall?: boolean }
  /** This task runner has started the process. It may be a native program, which tells nothing itself. */
  | { readonly kind: 'task'; readonly runner: string }
  | { readonly kind: 'off'; readonly reason: string }
  /** The agent has warned that it could not see all of a client. */
  | { readonly kind: 'blind-spot'; readonly what: string }
  /** A sentence on where the agent could not come along, or on what it changed. */
  | { readonly kind: 'limit'; readonly text: string }
  | MockFact
  | ServerFact;

/** A mock answers calls where no hook sees them. `seen-mock` takes that back for its journal. */
export type MockFact =
  { readonly kind: 'unseen-mock'; readonly name: string } | { readonly kind: 'seen-mock'; readonly name: string };

/** `server` numbers the servers of one journal. */
export type ServerFact =
  /** The server has had its first connection. `address` is its port, or the path of its socket. */
  | { readonly kind: 'server'; readonly server: number; readonly address: string; readonly time: number }
  /** This file of the project's own wrote a response. */
  | { readonly kind: 'answer'; readonly server: number; readonly file: string }
  /** It made a call to answer a request. */
  | { readonly kind: 'calls-out'; readonly server: number };

/**
 * Each line of a journal is a mark, the id of a call, a space and JSON. A process that a signal kills reports
 * nothing more, so a journal also has the attempts as they happen.
 */
export const MARKS = {
  /** A `JournalStart`. */
  started: '+',
  /** A `JournalEnd` with the attempt as it stood when its response began. */
  responded: '<',
  /** A `JournalEnd`. */
  ended: '=',
  /** A line of the JSON log, or nothing for a call that turned out to have no event. */
  closed: '-',
  /** The calls in flight, as `pending()` gives them. */
  inFlight: '~',
  /** A `Fact`. */
  fact: '!',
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

/** The file for the facts of a process that has no journal. */
export function noteFile(folder: string): string {
  return `${folder}/${JOURNALS_FOLDER}/0-${process.pid}-0-note.0`;
}

export function factLine(fact: Fact): string {
  return `${MARKS.fact} ${JSON.stringify(fact)}\n`;
}
