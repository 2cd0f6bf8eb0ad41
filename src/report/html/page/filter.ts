// Which calls the timeline shows, and in what order.
import { originOf, subjectOf } from '../../analysis/call';
import { requestOf } from '../../wording';
import type { PageCall, PageFinding, PageParent, PageRow } from '../data';

export const FIELDS = ['service', 'client', 'outcome'] as const;

export type Runs = ReadonlyMap<string, PageParent>;

/** What a click on a finding, a route or a parent has chosen. */
export interface Focus {
  readonly key: string;
  readonly label: string;
  accepts(call: PageCall, parent: string | undefined): boolean;
}

export interface Filter extends Readonly<Partial<Record<(typeof FIELDS)[number], string>>> {
  readonly text?: string;
  readonly focus?: Focus | undefined;
}

export type Row = { readonly id: string; readonly start: number; readonly end: number } & (
  | { readonly call: PageCall; readonly run: PageParent | undefined; readonly calls?: undefined }
  | { readonly call?: undefined; readonly run: PageParent; readonly calls: readonly PageCall[] }
);

const subjectOfCall = ({ operation, ...call }: PageCall): string =>
  subjectOf({ ...call, ...(operation && { operation }) });

export function onFinding({ kind, title, subject, parent, place }: PageFinding): Focus {
  const isOrigin = /^\w+:\/\//.test(subject);
  return {
    key: `${kind} ${subject} ${parent} ${place}`,
    label: title,
    accepts: (call, name) =>
      isOrigin
        ? originOf(call.uri) === subject
        : subjectOfCall(call) === subject && (parent === undefined || name === parent),
  };
}

export function onRoute(row: PageRow): Focus {
  const label = requestOf(row);
  return {
    key: `${row.service} ${label}`,
    label,
    accepts: (call) => call.service === row.service && (row.route === '(other)' || requestOf(call) === label),
  };
}

export function onParent(name: string): Focus {
  return { key: `parent ${name}`, label: name, accepts: (_, parent) => parent === name };
}

export function matching(calls: readonly PageCall[], runs: Runs, filter: Filter): PageCall[] {
  const words = (filter.text ?? '').toLowerCase().split(/\s+/).filter(Boolean);
  return calls.filter((call) => {
    const run = runs.get(call.parent ?? '');
    if (
      FIELDS.some((field) => filter[field] && filter[field] !== call[field]) ||
      filter.focus?.accepts(call, run?.name) === false
    )
      return false;
    if (words.length === 0) return true;
    const { method, uri, route, operation, service, client, status, error, place } = call;
    const text = [
      method,
      uri,
      route,
      operation,
      service,
      client,
      status,
      error,
      place,
      run?.name,
      run?.requestId,
      run?.traceId,
    ]
      .join(' ')
      .toLowerCase();
    return words.every((word) => text.includes(word));
  });
}

/** Each parent with its calls beneath it, and the calls that have none in between. */
export function toRows(calls: readonly PageCall[], runs: Runs, isNewestFirst: boolean): Row[] {
  const groups = new Map<unknown, PageCall[]>();
  for (const call of calls.toSorted((a, b) => a.start - b.start)) {
    const group = groups.get(call.parent ?? call) ?? [];
    groups.set(call.parent ?? call, group);
    group.push(call);
  }
  const ordered = isNewestFirst ? [...groups.values()].reverse() : [...groups.values()];
  return ordered.flatMap((group): Row[] => {
    const id = group[0]?.parent ?? '';
    const run = runs.get(id);
    const rows = group.map((call) => ({ id: call.id, start: call.start, end: call.start + call.duration, call, run }));
    if (!run) return rows;
    const start = run.start ?? rows[0]?.start ?? 0;
    const end =
      run.duration === undefined
        ? rows.reduce((latest, row) => Math.max(latest, row.end), start)
        : start + run.duration;
    return [{ id, start, end, run, calls: group }, ...rows];
  });
}
