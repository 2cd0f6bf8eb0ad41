import type { Caller } from '../../contract/event';
import type { ResolvedEvent } from '../resolve/call';
import type { ParentRun } from '../resolve/consumer';
import type { Rounds } from './rounds';
import type { Block } from './source';

/** One stack from which calls are made. */
export interface CallPlace {
  /** The same for the same frames, and empty in a log without callers. */
  readonly signature: string;
  /** The innermost line of the app's that is no shared helper's, with the dependency that it called. */
  readonly line: Caller | undefined;
  /** The line that stands in a loop, or else `line`. */
  readonly loopLine: Caller | undefined;
  /** `loopLine` as text. */
  readonly loopKey: string;
  /** The kinds of loop around its frames, innermost first. `undefined` where the source is not at hand. */
  readonly loops: readonly Block['kind'][] | undefined;
  /** Why its innermost loop goes round, where the source settles that. */
  readonly rounds: Rounds | undefined;
  /** Whether a file on its stack has told axios to retry writes. */
  readonly axiosRetriesWrites: boolean;
  /** Whether its source speaks of webhooks or their receivers. */
  readonly delivers: boolean;
  /** Whether a function on its stack has called itself. */
  readonly recurses: boolean;
  /** The test that it stands in, with the test's own line. Its `key` is absent if that code runs for many tests. */
  readonly test: { readonly key: string | undefined; readonly line: string } | undefined;
}

/** A piece of work. */
export interface Unit {
  /** The same for the calls of one piece of work. */
  readonly id: string;
  /** `process` is for a script, whose calls have neither parent nor test. */
  readonly kind: 'parent' | 'test' | 'process';
}

/** An event as the detectors see it. */
export interface ReportedCall extends ResolvedEvent {
  readonly run: ParentRun | undefined;
  readonly place: CallPlace;
  /** The piece of work that it is judged within. `undefined` where that is not known. */
  readonly unit: Unit | undefined;
}

/** The same for requests with the same credentials. Empty in a log that does not tell. */
export function credentialsOf({ attempts }: ReportedCall): string {
  const digest = attempts[0]?.headersDigest;
  return typeof digest === 'string' ? digest.slice(0, digest.indexOf('.')) : '';
}
