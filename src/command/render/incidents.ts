// Incidents in words, for the terminal, Markdown and the page. This file also runs in the browser.
import { sumOf } from '../../contract/failed-attempts';
import { formatDuration } from '../../shared/duration';
import { byFrequency } from '../aggregate/sums';
import type { Incident, IncidentParent, IncidentReport, IncidentRoute, Symptom } from '../incidents/incident';
import type { Span } from '../read/logs';
import { termFor } from '../select/filter';
import { countOf, routeLabelOf } from '../wording';
import { formatSpan, formatStretch } from './time';

const MOST_ROUTES = 5;
const MOST_NAMES = 3;
const MOST_PARENTS = 4;
/** A parent counts as slower from this many times its usual median. */
const SLOWER = 1.5;
const SYMPTOMS: readonly (readonly [Symptom, string])[] = [
  ['slow', 'slow'],
  ['failing', 'failing'],
  ['limited', 'rate-limited'],
];

/** Plain text. It holds names from the log, so each output must escape it in its own way. */
export interface IncidentText {
  readonly title: string;
  readonly lines: readonly string[];
  /** What selects its calls. The times are epoch ms, in whole seconds, and `where` may be empty. */
  readonly see: { readonly since: number; readonly until: number; readonly where: string };
}

/** The incidents, and then the services that fail throughout. `span` is the whole log's. */
export function describeIncidents(report: IncidentReport, span: Span, timeZone?: string): IncidentText[] {
  return [
    ...report.incidents.map((incident) => describeIncident(incident, span, timeZone)),
    ...report.failingThroughout.map((failing) => describeFailingThroughout(failing, span, timeZone)),
  ];
}

function describeIncident(incident: Incident, span: Span, timeZone?: string): IncidentText {
  const { startTime, endTime, episodes, ongoing } = incident;
  const remarks = [
    formatLength(endTime - startTime),
    episodes > 1 && `in ${episodes} episodes`,
    ongoing && 'with no recovery in the log',
  ];
  const stretch = formatStretch(startTime, endTime, span, timeZone);
  return withDetails(`${subjectOf(incident)}, ${stretch} (${remarks.filter(Boolean).join(', ')})`, incident);
}

function describeFailingThroughout(failing: Incident, span: Span, timeZone?: string): IncidentText {
  const stretch = formatStretch(failing.startTime, failing.endTime, span, timeZone);
  return withDetails(`${subjectOf(failing)} throughout, ${stretch}`, failing);
}

/** `span` is the stretch that was asked about. */
export function describeNoIncident(span: Span, timeZone?: string): string {
  return `No incidents in ${formatSpan(span, timeZone)}.`;
}

function subjectOf({ services, symptoms }: Incident): string {
  const words = SYMPTOMS.flatMap(([symptom, word]) => (symptoms.includes(symptom) ? [word] : []));
  return `${listOf(services, 5)} ${services.length > 1 ? 'were' : 'was'} ${listOf(words)}`;
}

function withDetails(title: string, incident: Incident): IncidentText {
  const { services, routes, parents, confinedTo = {}, startTime, endTime } = incident;
  const places = Object.entries(confinedTo).map(([field, value]) => `${field} ${value}`);
  const scopeOfParents = (confinedTo.instance ?? confinedTo.release) ? 'Over all instances, ' : '';
  const lines = [
    places.length > 0 && `It was confined to ${listOf(places)}.`,
    services.length > 1 && 'These went wrong together, which points at something they share, such as your own network.',
    ...routes.slice(0, MOST_ROUTES).map((route) => describeRoute(route, services.length > 1)),
    routes.length > MOST_ROUTES && `... and ${countOf(routes.length - MOST_ROUTES, 'more route')}.`,
    ...parents.slice(0, MOST_PARENTS).map((parent) => scopeOfParents + describeParent(parent)),
    parents.length > MOST_PARENTS && `... and ${countOf(parents.length - MOST_PARENTS, 'more parent')}.`,
  ];
  const [since, until] = [Math.floor(startTime / 1000) * 1000, Math.floor(endTime / 1000) * 1000 + 1000];
  const see = { since, until, where: filterFor(incident) };
  return { title, lines: lines.filter((line) => typeof line === 'string'), see };
}

function describeRoute(route: IncidentRoute, needsService: boolean): string {
  const { attempts, failures, usualFailureShare, savedByRetries, median, usualMedian, phase } = route;
  const failed = sumOf(failures);
  const names = listOf([...new Set(byFrequency(failures).map(failureInWords))], MOST_NAMES, 'or');
  const usually = usualFailureShare === undefined ? '' : ` (usually ${formatPercent(usualFailureShare)})`;
  const sentences = [
    failed > 0 && `${formatPercent(failed / attempts)} of ${countOf(attempts, 'attempt')} got ${names}${usually}.`,
    failed > 0 && savedByRetries > 0 && `Retries saved ${countOf(savedByRetries, 'call')}.`,
    route.symptoms.includes('slow') && `Median ${describeMedians(median, usualMedian)}${phase ? `, in ${phase}` : ''}.`,
  ];
  return `${needsService ? `${route.service} ` : ''}${routeLabelOf(route)}: ${sentences.filter(Boolean).join(' ')}`;
}

function describeParent({ name, count, statuses, failures, median, usualMedian }: IncidentParent): string {
  const answers = byFrequency(statuses);
  const runs = countOf(count, answers.length > 0 ? 'request' : 'run');
  const failed = sumOf(failures);
  if (failed > 0) {
    const names = listOf(byFrequency(failures), MOST_NAMES, 'or');
    return `${name} ${answers.length > 0 ? `answered ${names} for` : 'threw in'} ${formatPercent(failed / count)} of ${runs}.`;
  }
  const mostly = answers.length > 1 ? 'mostly ' : '';
  const answered = answers.length > 0 ? `still ${mostly}answered ${answers[0]}` : undefined;
  if ((median ?? 0) >= SLOWER * (usualMedian ?? Number.POSITIVE_INFINITY))
    return `${name} was slower, at ${describeMedians(median, usualMedian)}${answered ? `, and ${answered}` : ''}.`;
  return `${name} ${answered ?? 'made such calls'}${count > 0 ? `, in ${runs}` : ''}.`;
}

/** The filter language has no "or", so several services are told by what went wrong alone. */
function filterFor({ services, symptoms, routes, confinedTo: { instance, release } = {} }: Incident): string {
  const [first] = routes;
  const names = new Set(routes.flatMap(({ failures }) => Object.keys(failures)));
  const [name = ''] = names;
  const slow = Math.min(...routes.map(({ median = 0, usualMedian = 0 }) => Math.max(2 * usualMedian, median / 2)));
  const wrong = (): string | false => {
    if (symptoms.every((symptom) => symptom === 'slow')) return `duration:>${Math.ceil(slow)}ms`;
    if (names.has('aborted')) return names.size === 1 && 'status:aborted';
    // `status:failed` would miss the calls that a retry saved.
    if (routes.every(({ savedByRetries }) => savedByRetries === 0)) return 'status:failed';
    return names.size === 1 ? termFor('error', name) : 'error:*';
  };
  const terms = [
    services.length === 1 && termFor('service', services[0] ?? ''),
    instance && termFor('instance', instance),
    release && termFor('release', release),
    first && wrong(),
  ];
  return terms.filter(Boolean).join(' ');
}

function describeMedians(median = 0, usual: number | undefined): string {
  return `${formatDuration(median)}${usual === undefined ? '' : ` (usually ${formatDuration(usual)})`}`;
}

function failureInWords(name: string): string {
  return name === 'aborted' || name === 'failed' ? 'no answer' : name;
}

function formatPercent(share: number): string {
  const percent = 100 * share;
  return `${percent < 0.95 ? Number(percent.toFixed(1)) : Math.round(percent)}%`;
}

function formatLength(ms: number): string {
  const minutes = Math.round(ms / 60_000);
  if (ms < 90_000) return `${Math.max(1, Math.round(ms / 1000))} s`;
  if (minutes < 120) return `${minutes} min`;
  return minutes < 48 * 60 ? `${Number((minutes / 60).toFixed(1))} h` : `${Number((minutes / 1440).toFixed(1))} days`;
}

/** `a, b and c`, or `a, b and 4 more`. */
function listOf(names: readonly string[], most = names.length, word = 'and'): string {
  const shown = names.length > most ? [...names.slice(0, most - 1), `${names.length - most + 1} more`] : names;
  return shown.length > 1 ? `${shown.slice(0, -1).join(', ')} ${word} ${shown.at(-1)}` : (shown[0] ?? '');
}
