// The incidents that lead a report, as texts that the terminal and Markdown only have to lay out.
import type { Report } from '../report';
import { describeIncidents, describeNoIncident } from './incidents';
import type { Suggest } from './suggestion';

const MOST_INCIDENTS = 10;
/** A script or a test run that is shorter than this is not asked when something went wrong. */
const SHORTEST_SPAN_MS = 60_000;

export interface ListedIncident {
  readonly title: string;
  readonly lines: readonly string[];
  /** The command that lists its calls. */
  readonly command: string | undefined;
}

/** `note` says that there is none, or that there are more. */
export function listIncidents(
  report: Report,
  suggest: Suggest | undefined,
): { incidents: ListedIncident[]; note: string } {
  const { span, minLevel } = report;
  const all = span ? describeIncidents(report, span) : [];
  const iso = (seconds: number): string => new Date(1000 * seconds).toISOString().replace('.000', '');
  const incidents = all.slice(0, MOST_INCIDENTS).map(({ title, lines, see: { since, until, where } }) => {
    const stretch = ['--since', iso(Math.floor(since / 1000)), '--until', iso(Math.ceil(until / 1000))];
    return { title, lines, command: suggest?.('calls', ...stretch, ...(where ? ['--where', where] : [])) };
  });
  const more = all.length - incidents.length;
  if (more > 0)
    return { incidents, note: `... and ${more} more; --json lists all, and --since and --until narrow them.` };
  const { calls, startTime, duration } = report;
  const isQuiet = calls > 0 && all.length === 0 && !minLevel && (suggest || duration >= SHORTEST_SPAN_MS);
  return { incidents, note: isQuiet ? describeNoIncident({ startTime, endTime: startTime + duration }) : '' };
}
