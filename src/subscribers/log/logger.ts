import { plainText } from '../../base/plain-text';
import { EVENT_NAME, type PendingCall, type RequestEvent } from '../../contract/event';
import { LOG_VERSION, SLOW_EVENT } from '../../contract/log-format';
import type { SubscriberObject } from '../../contract/subscriber';
import { describeEnding, describeWait, levelOf } from './formats';

type LogMethod = (fields: object, message: string) => unknown;

/** pino, bunyan, or anything else whose methods take fields and then a message. */
export interface Logger {
  info: LogMethod;
  warn: LogMethod;
  error: LogMethod;
  flush?(): unknown;
}

export function loggerSubscriber(logger: Logger): SubscriberObject {
  return {
    onEvent: (event) =>
      logger[levelOf(event)](
        { event: EVENT_NAME, version: LOG_VERSION, ...event },
        message(event, describeEnding(event)),
      ),
    onSlow: (call) =>
      logger.warn({ event: SLOW_EVENT, version: LOG_VERSION, ...call }, message(call, describeWait(call))),
    flush: () => logger.flush?.(),
  };
}

function message({ client, method, url, status }: RequestEvent | PendingCall, note: string): string {
  return plainText([client, method, url, status, note].filter(Boolean).join(' '));
}
