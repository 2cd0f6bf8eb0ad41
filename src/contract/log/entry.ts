// What one line of the log tells of, with its level and its fields.
import { type EndedParent, EVENT_NAME, type Outcome, type PendingCall, type RequestEvent } from '../event';
import { stoppedReading } from '../outcomes';
import type { SubscriberObject } from '../subscriber';
import {
  CALL_TOTALS_EVENT,
  DROPPED_EVENT,
  PARENT_EVENT,
  PARENT_TOTALS_EVENT,
  SLOW_EVENT,
  UNREAD_EVENT,
} from './format';
import type { CallTotals, ParentTotals } from './totals';

export const LEVELS = ['info', 'warn', 'error'] as const;
export type Level = (typeof LEVELS)[number];

export type Entry = Content & {
  /** In a sampled log: it is written by chance alone, and so stands for those that are left out. */
  readonly drawn?: boolean;
};

type Content =
  | { readonly event: typeof EVENT_NAME; readonly fields: RequestEvent }
  | { readonly event: typeof SLOW_EVENT | typeof UNREAD_EVENT; readonly fields: PendingCall }
  | { readonly event: typeof PARENT_EVENT; readonly fields: EndedParent }
  | { readonly event: typeof CALL_TOTALS_EVENT; readonly fields: CallTotals }
  | { readonly event: typeof PARENT_TOTALS_EVENT; readonly fields: ParentTotals }
  | { readonly event: typeof DROPPED_EVENT; readonly fields: { readonly id?: undefined; readonly dropped: number } };

export function droppedEntry(dropped: number): Entry {
  return { event: DROPPED_EVENT, fields: { dropped } };
}

/** The methods of a subscriber that hands each entry on. */
export function takingEntries(take: (entry: Entry) => unknown): SubscriberObject {
  return {
    onEvent: (fields) => take({ event: EVENT_NAME, fields }),
    onSlow: (fields) => take({ event: SLOW_EVENT, fields }),
    onUnread: (fields) => take({ event: UNREAD_EVENT, fields }),
    onParentEnd: (fields) => take({ event: PARENT_EVENT, fields }),
  };
}

export function levelOf({ event, fields }: Entry): Level {
  if (event === PARENT_EVENT) return (fields.status ?? 0) >= 500 ? 'error' : fields.failures > 0 ? 'warn' : 'info';
  if (event === CALL_TOTALS_EVENT || event === PARENT_TOTALS_EVENT) return 'info';
  if (event !== EVENT_NAME) return 'warn';
  const { outcome, status = 0 } = fields;
  if (outcome === 'failed' || status >= 500) return 'error';
  return status >= 400 || (outcome !== 'completed' && !stoppedReading(fields)) ? 'warn' : 'info';
}

/** A level as Google Cloud spells it. Datadog and Loki take these spellings too. */
export const SEVERITIES: Readonly<Record<Level, string>> = { info: 'INFO', warn: 'WARNING', error: 'ERROR' };

/** Whether a call that ended so may reach `level`. If it cannot, its event need not be made. */
export function mayReach(
  level: Level,
  { outcome, status = 0 }: { outcome: Outcome; status?: number | undefined },
): boolean {
  if (level === 'error') return outcome === 'failed' || status >= 500;
  return level === 'info' || outcome !== 'completed' || status >= 400;
}

/** Containers all have pid 1, so a line also names the instance that its id starts with. */
export function instanceOf({ fields }: Entry): string | undefined {
  return fields.id?.split('-', 1)[0];
}
