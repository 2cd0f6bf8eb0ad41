import { formatDuration } from '../../base/duration';
import { REDACTED } from '../../sanitize/shapes';
import { type Detector, originOf } from './finding';

const LOOPBACK =
  /^\w+:\/\/(?:(?:[^/:]+\.)?localhost\.?|127(?:\.\d+){3}|0\.0\.0\.0|\[::1]|\[::ffff:7f[\da-f:]+])(?::\d+)?$/;

export const secretOverHttp: Detector = (event, report) => {
  for (const { secretInClear, method, url, uri } of event.attempts) {
    if (!secretInClear || LOOPBACK.test(originOf(url))) continue;
    const where = uri.includes(REDACTED) ? 'in its URL' : 'in a header';
    report({
      kind: 'secret-over-http',
      event,
      subject: originOf(url),
      evidence: `${method} ${uri} carried a secret ${where}.`,
    });
  }
};

export const unfinished: Detector = (event, report) => {
  if (event.outcome !== 'unfinished') return;
  const state = event.status === undefined ? 'had no response' : `had status ${event.status} but not the whole body`;
  const evidence = `${event.uri ?? event.client} ${state} when its process ended, ${formatDuration(event.duration)} in.`;
  report({ kind: 'unfinished', event, weight: event.duration, evidence });
};
