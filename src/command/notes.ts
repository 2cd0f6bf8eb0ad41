// Says where a report's counts fall short of what the app did, and why.
import { STEP_MS } from '../contract/log/steps';
import type { Cells } from './aggregate/cells';
import type { Incident } from './incidents/incident';
import type { Span } from './read/logs';
import { formatSpan } from './render/time';
import type { Coverage, Limit } from './resolve/coverage';
import type { Term } from './select/filter';
import type { Selecting } from './select/selection';
import { countOf } from './wording';

const LIMITS: Readonly<Record<Limit, string>> = {
  parents: 'Too many parents had no closing line to follow them all, so a long one may count as several runs.',
  retries: 'Too many calls failed at once to wait for all their retries, so a retry may count as a call of its own.',
  stacks: 'The log has too many different stacks, so some calls are shown without their line.',
};

export const UNJUDGED_END =
  "The log's last minute has no totals, which may be still to come, so it was not searched for incidents.";

export const COARSE_INCIDENT =
  'A sampled log has times only to five seconds, so the shares of failures in a short incident are estimates, and may be too low.';

/** From this length on, the two steps at an episode's edges are at most a tenth of it. */
const LONG_EPISODE_MS = 20 * STEP_MS;

export function notesOnIncidents(incidents: readonly Incident[], { sample }: Coverage): string[] {
  const isShort = ({ startTime, endTime, episodes }: Incident): boolean =>
    (endTime - startTime) / episodes < LONG_EPISODE_MS;
  return sample !== undefined && incidents.some(isShort) ? [COARSE_INCIDENT] : [];
}

/** A plain word may be a field that was typed as `status=500`, or the rest of a value with a space in it. */
export function nothingMatches(span: Span | undefined, terms: readonly Term[] = []): string {
  const word = terms.find(({ field, value }, index) => field === 'words' && (index > 0 || /^\w+=/.test(value)));
  const hint = word ? ` "${word.value}" was taken as a plain word. A field is written as in parent:"GET /cart".` : '';
  return `No call matches.${span ? ` The log covers ${formatSpan(span)}.` : ''}${hint}`;
}

export function notesOn(coverage: Coverage, cells: Cells, { estimates }: Selecting): string[] {
  const { sample, missingCalls, minLevel, limits } = coverage;
  const estimated = estimates.calls ? 'the counts are estimates' : "the parents' runs are estimates";
  const exactness =
    estimates.calls || estimates.runs
      ? `Its totals cannot be selected in this way, so ${estimated}.`
      : 'Counts are exact, and findings are of the calls that were written.';
  return [
    sample !== undefined && `The log is sampled at ${sample}. ${exactness}`,
    minLevel !== undefined &&
      `The log was written at level ${minLevel}, so it lacks the calls that went well. Counts and times are of the rest alone, and no incident can be told. A sampled log is as small, and keeps its totals.`,
    missingCalls > 0 &&
      minLevel === undefined &&
      `The log lacks ${countOf(missingCalls, 'call')} that its parents' own lines count, so the counts are too low. That happens at a level above info, and in a log that was cut or filtered.`,
    cells.overflow > 0 &&
      `There are too many different routes, so ${countOf(Math.round(cells.overflow), 'call')} are counted under (other).`,
    ...[...limits].sort().map((limit) => LIMITS[limit]),
  ].filter((note) => typeof note === 'string');
}
