import { createHash } from 'node:crypto';
import { round } from '../../base/clock';
import { formatDuration } from '../../base/duration';
import type { Attempt, RequestError } from '../../contract/event';
import type { LoggedEvent } from '../parse';
import type { Report } from '../report';
import { serviceOf } from '../summary';
import { countOf, placeOf } from '../wording';
import type { PageCall, PageData } from './data';

/** The page's built script and style sheet. */
export interface Assets {
  readonly script: string;
  readonly style: string;
}

/** One self-contained page. Users' text is only ever JSON here, and only ever text nodes in the browser. */
export function renderPage(
  report: Report,
  calls: readonly LoggedEvent[],
  { script, style }: Assets,
  root: string,
): string {
  const data: PageData = {
    ...report,
    findings: report.findings.map(({ caller, ...rest }) => ({ ...rest, place: caller && placeOf(caller, root) })),
    kept: calls.map((call) => toPageCall(call, report.startTime, root)),
  };
  const hash = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; script-src ${hash(script)}; style-src ${hash(style)}">
<title>Outgoing HTTP calls</title>
<link rel="icon" href="data:,">
<style>${style}</style>
</head>
<body>
<noscript>This report needs JavaScript. It loads nothing from the network.</noscript>
<script type="application/json" id="data">${JSON.stringify(data).replaceAll('<', '\\u003c')}</script>
<script>${script}</script>
</body>
</html>
`;
}

function toPageCall(call: LoggedEvent, origin: number, root: string): PageCall {
  return {
    start: round(call.startTime - origin),
    duration: call.duration,
    outcome: call.outcome,
    status: call.status,
    client: call.client,
    service: serviceOf(call),
    method: call.method ?? '',
    route: call.route ?? '',
    uri: call.uri ?? '',
    count: call.count,
    error: describeError(call.error),
    place: call.caller && placeOf(call.caller, root),
    attempts: call.attempts.map((attempt) => ({
      start: round(attempt.startTime - origin),
      duration: attempt.duration,
      outcome: attempt.outcome,
      timings: attempt.timings,
      status: attempt.status,
      request:
        attempt.uri === call.uri && attempt.method === call.method ? undefined : `${attempt.method} ${attempt.uri}`,
      facts: factsOf(attempt),
    })),
  };
}

function factsOf(attempt: Attempt): string {
  const { reason, httpVersion, reused, remoteAddress, socketPath, responseBodySize, retryAfter, error } = attempt;
  const facts = [
    reason,
    httpVersion && `HTTP/${httpVersion}`,
    reused !== undefined && (reused ? 'reused connection' : 'new connection'),
    remoteAddress ?? socketPath,
    typeof responseBodySize === 'number' && countOf(responseBodySize, 'byte'),
    retryAfter !== undefined && `Retry-After ${formatDuration(retryAfter)}`,
    describeError(error),
  ];
  return facts.filter(Boolean).join(' · ');
}

function describeError(error: RequestError | undefined): string | undefined {
  return (
    error && (error.code && !error.message.includes(error.code) ? `${error.code}: ${error.message}` : error.message)
  );
}
