// A whole call, as every later stage sees it.

import type { Outcome } from '../../contract/event';
import { type Counts, earlierFailuresOf, errorCodeOf, sumOf } from '../../contract/failed-attempts';
import { isFailure, stoppedReading } from '../../contract/outcomes';
import type { WholeCall } from '../../contract/whole-calls';
import type { LoggedCallTotals, LoggedEvent } from '../read/parse';
import { wantedBy } from '../read/wanted-by';
import { OWN_CODE, shownServiceOf } from './names';
import type { Stack } from './stacks';

/** One line of a call, with what the resolver has added to it. */
export interface ResolvedEvent extends LoggedEvent {
  /** The same for the lines of one process. */
  readonly process: string;
  readonly stack: Stack | undefined;
  /** It started after its parent had ended. It may be another's, as in a callback of a database's pool. */
  readonly isLate: boolean;
}

/** What calls are counted and selected by. A sampled log's totals have all of it but the stack. */
export interface CallFacts {
  /** As it is shown, so a local one may have its port. */
  readonly service: string;
  readonly method: string;
  /** As the event has it. Words are folded to `:name` only when it is shown. */
  readonly route: string;
  readonly operation: string | undefined;
  readonly client: string;
  /** The outermost dependency on the stack, or `(app)`. */
  readonly package: string | undefined;
  readonly stack: Stack | undefined;
  /** The final name of its parent. */
  readonly parent: string | undefined;
  readonly app: string | undefined;
  readonly release: string | undefined;
  readonly instance: string | undefined;
  readonly mocked: boolean;
  /** `stopped` is a good response that the app left, as an SDK leaves a stream at its last message. */
  readonly outcome: Outcome | 'stopped';
  readonly status: number | undefined;
  /** The error's code, where the outcome is `failed`. */
  readonly error: string | undefined;
  readonly hasFailed: boolean;
  /** How its attempts failed, apart from the failure that the call itself ended with. */
  readonly earlierFailures: Readonly<Counts> | undefined;
}

/** A call and its retries, judged by the last. */
export interface Call extends CallFacts {
  readonly event: ResolvedEvent;
  /** The lines that it was joined from. */
  readonly parts: readonly ResolvedEvent[];
}

/** Calls that a sampled log has only counted. */
export interface CountedCalls extends CallFacts {
  readonly totals: LoggedCallTotals;
}

/** A logger may have a field of the same name, which holds anything. */
export const textOf = (field: unknown): string | undefined =>
  typeof field === 'string' ? field : typeof field === 'number' ? String(field) : undefined;

export function toCall({ event, earlierFailures, parts }: WholeCall<ResolvedEvent>, parent: string | undefined): Call {
  const { caller } = event;
  return {
    service: shownServiceOf(event),
    method: event.method ?? '',
    route: event.route ?? '',
    operation: event.operation,
    client: event.client,
    package: caller && (textOf(wantedBy(caller)) ?? caller.package ?? OWN_CODE),
    stack: event.stack,
    parent,
    app: textOf(event.app),
    release: textOf(event.release),
    instance: textOf(event.instance),
    mocked: event.mocked === true,
    outcome: stoppedReading(event) ? 'stopped' : event.outcome,
    status: event.status,
    error: errorCodeOf(event),
    hasFailed: isFailure(event),
    earlierFailures,
    event,
    parts,
  };
}

/** One line as a call of its own, for a filter to look at before any retry is joined. */
export function unjoinedCall(event: ResolvedEvent, run: { readonly name: string } | undefined): Call {
  return toCall({ event, earlierFailures: earlierFailuresOf(event), parts: [event] }, run?.name);
}

export function toCountedCalls(totals: LoggedCallTotals): CountedCalls {
  const event = { ...totals, attempts: [{ unread: totals.unread }], stack: undefined } as unknown as ResolvedEvent;
  const earlierFailures = sumOf(totals.earlierFailures) > 0 ? totals.earlierFailures : undefined;
  const { event: _event, parts: _parts, ...facts } = toCall({ event, earlierFailures, parts: [] }, totals.parent?.name);
  return { ...facts, totals };
}

/** The event as the log has it, for an output that promises just that. */
export function loggedEventOf({ event }: Call): LoggedEvent {
  const { process: _process, stack: _stack, isLate: _isLate, ...logged } = event;
  return logged;
}

export function failedAttemptsOf({ earlierFailures, hasFailed }: CallFacts): number {
  return sumOf(earlierFailures) + Number(hasFailed);
}

/** Its status where there is one and it tells the story, and otherwise how the call ended. */
export function endingOf({ outcome, status }: Pick<CallFacts, 'outcome' | 'status'>): string {
  if (outcome === 'stopped') return `${status} stopped`;
  return outcome === 'completed' ? String(status ?? 'done') : outcome;
}
