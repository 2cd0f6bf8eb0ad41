// Which calls the timeline shows, and in what order.

import type { RouteRow } from '../../render/tables';
import { originOf } from '../../resolve/names';
import { routeLabelOf } from '../../wording';
import type { PageCall, PageFinding, PageParent } from '../data';
import { searchFor } from './search';

export const FIELDS = ['service', 'client', 'outcome'] as const;

type ParentsById = ReadonlyMap<string, PageParent>;

/** What a click on a finding, a route, a parent or a count of failures has chosen. */
export interface Focus {
  readonly key: string;
  readonly label: string;
  accepts(call: PageCall, parent: string | undefined): boolean;
}

export interface Filter extends Readonly<Partial<Record<(typeof FIELDS)[number], string>>> {
  readonly text?: string;
  readonly focus?: Focus | undefined;
}

/** One run of a parent, with those of its calls that match the filter. */
interface ParentRun {
  readonly parent: PageParent;
  readonly calls: readonly PageCall[];
  readonly start: number;
  readonly end: number;
}

/** A line of the timeline: a call, or the parent above its calls. */
export type Row = { readonly id: string; readonly start: number; readonly end: number } & (
  | { readonly call: PageCall; readonly group: ParentRun | undefined }
  | { readonly call?: undefined; readonly group: ParentRun }
);

export function onFinding({ kind, title, subject, parent, place }: PageFinding): Focus {
  const isOrigin = /^\w+:\/\//.test(subject);
  return {
    key: `${kind} ${subject} ${parent} ${place}`,
    label: title,
    accepts: (call, name) =>
      isOrigin ? originOf(call.uri) === subject : call.subject === subject && (parent === undefined || name === parent),
  };
}

export function onRoute(row: RouteRow): Focus {
  const label = routeLabelOf(row);
  return {
    key: `${row.service} ${label}`,
    label,
    accepts: (call) => call.service === row.service && (row.route === '(other)' || routeLabelOf(call) === label),
  };
}

export function onParent(name: string): Focus {
  return { key: `parent ${name}`, label: name, accepts: (_, parent) => parent === name };
}

/** `attempts` also takes the calls that a retry made good. `within` narrows it to a table's row. */
export function onFailed(what: 'calls' | 'attempts', within?: Focus): Focus {
  return {
    key: `failed ${what} ${within?.key}`,
    label: `Failed ${what}${within ? ` of ${within.label}` : ''}`,
    accepts: (call, parent) =>
      (call.hasFailed === true || (what === 'attempts' && call.earlierFailures !== undefined)) &&
      within?.accepts(call, parent) !== false,
  };
}

export function matching(calls: readonly PageCall[], runs: ParentsById, filter: Filter): PageCall[] {
  const hasText = searchFor(filter.text ?? '');
  return calls.filter((call) => {
    const parent = runs.get(call.parent ?? '');
    return (
      FIELDS.every((field) => !filter[field] || filter[field] === call[field]) &&
      filter.focus?.accepts(call, parent?.name) !== false &&
      hasText(call, parent)
    );
  });
}

/** Each parent with its calls beneath it, and the calls that have none in between. */
export function toRows(calls: readonly PageCall[], runs: ParentsById, isNewestFirst: boolean): Row[] {
  const groups = new Map<unknown, PageCall[]>();
  for (const call of calls.toSorted((a, b) => a.start - b.start)) {
    const group = groups.get(call.parent ?? call) ?? [];
    groups.set(call.parent ?? call, group);
    group.push(call);
  }
  const ordered = isNewestFirst ? [...groups.values()].reverse() : [...groups.values()];
  return ordered.flatMap((members): Row[] => {
    const id = members[0]?.parent ?? '';
    const parent = runs.get(id);
    const group = parent && toGroup(parent, members);
    const rows = members.map((call) => ({
      id: call.id,
      start: call.start,
      end: call.start + call.duration,
      call,
      group,
    }));
    return group ? [{ id, start: group.start, end: group.end, group }, ...rows] : rows;
  });
}

/** A parent that has not ended lasts as long as its calls. */
function toGroup(parent: PageParent, calls: readonly PageCall[]): ParentRun {
  const start = parent.start ?? calls[0]?.start ?? 0;
  const lastEnd = (): number => calls.reduce((latest, call) => Math.max(latest, call.start + call.duration), start);
  return { parent, calls, start, end: parent.duration === undefined ? lastEnd() : start + parent.duration };
}
