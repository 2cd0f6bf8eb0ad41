// The baseline file: what it holds, how it is checked, and what its wildcards match.
import { parseJsonFile } from '../../base/json-file';
import { expectKeys, expectType, mapList, refuse } from '../../base/validate';
import type { Destination } from '../analysis/destinations';
import { WORD } from '../analysis/word-routes';
import { type Finding, type FindingKind, KINDS } from '../findings/finding';

export const BASELINE_VERSION = 1;

export interface AllowedDestination {
  readonly service: string;
  readonly method?: string;
  readonly route?: string;
  readonly operation?: string;
  readonly packages?: readonly string[];
  /** By a parent's name, the most calls that one run of it may make. */
  readonly parents?: Readonly<Record<string, number>>;
  readonly reason?: string;
}

export interface AcceptedFinding {
  readonly kind: FindingKind;
  readonly subject: string;
  readonly parent?: string;
  readonly reason?: string;
}

export interface Baseline {
  readonly destinations: readonly AllowedDestination[];
  readonly findings: readonly AcceptedFinding[];
}

/** Throws an error that names the place of the fault. */
export function parseBaseline(text: string): Baseline {
  const file = parseJsonFile(text) as Partial<Baseline> & { readonly version?: unknown };
  if (typeof file?.version === 'number' && file.version > BASELINE_VERSION) {
    throw new Error(
      `its version ${file.version} is newer than this release reads (${BASELINE_VERSION}); update http-instrumentation`,
    );
  }
  expectKeys('it', file, ['version', 'destinations', 'findings', '$schema']);
  if (file.version !== BASELINE_VERSION) refuse('its version', String(BASELINE_VERSION), file.version);
  for (const name of ['destinations', 'findings'] as const)
    if (!Array.isArray(file[name])) refuse(name, 'a list', file[name]);
  return {
    destinations: mapList('destinations', file.destinations, checkDestination),
    findings: mapList('findings', file.findings, checkFinding),
  };
}

function checkTexts<Entry extends object>(
  entry: Entry,
  position: string,
  required: keyof Entry & string,
  optional: readonly (keyof Entry & string)[],
): void {
  if (entry[required] === undefined) refuse(`${position}.${required}`, 'a non-empty string', undefined);
  for (const name of [required, ...optional])
    if (entry[name] !== '' || name === required) expectType(`${position}.${name}`, entry[name], 'string');
}

function checkDestination(entry: AllowedDestination, position: string): AllowedDestination {
  expectKeys(position, entry, ['service', 'method', 'route', 'operation', 'packages', 'parents', 'reason']);
  checkTexts(entry, position, 'service', ['method', 'route', 'operation', 'reason']);
  mapList(`${position}.packages`, entry.packages, (name, at) => expectType(at, name, 'string'));
  const { parents = {} } = entry;
  expectKeys(`${position}.parents`, parents, Object.keys(parents ?? {}));
  for (const [name, calls] of Object.entries(parents)) {
    if (!Number.isInteger(calls) || calls < 0)
      refuse(`${position}.parents[${JSON.stringify(name)}]`, 'a whole number', calls);
  }
  return entry;
}

function checkFinding(entry: AcceptedFinding, position: string): AcceptedFinding {
  expectKeys(position, entry, ['kind', 'subject', 'parent', 'reason']);
  if (!KINDS.includes(entry.kind)) refuse(`${position}.kind`, `one of ${KINDS.join(', ')}`, entry.kind);
  checkTexts(entry, position, 'subject', ['parent', 'reason']);
  return entry;
}

const patterns = new Map<string, RegExp>();

/** `*` stands for any text, and the report's own `:name` for one segment. */
function matches(pattern: string, text: string): boolean {
  if (pattern === text) return true;
  if (!pattern.includes('*') && !pattern.includes(WORD)) return false;
  if (!patterns.has(pattern)) {
    const source = pattern
      .replace(/[.+?^${}()|[\]\\]/g, '\\$&')
      .replace(/\*+/g, '.*')
      .replace(/\/:name(?![^/ ])/g, '/[^/ ]+');
    patterns.set(pattern, new RegExp(`^${source}$`, 's'));
  }
  return patterns.get(pattern)?.test(text) ?? false;
}

export function covers(entry: AllowedDestination, { service, method, route, operation = '' }: Destination): boolean {
  return (
    matches(entry.service, service) &&
    matches(entry.method ?? '', method) &&
    matches(entry.route ?? '', route) &&
    matches(entry.operation ?? '', operation)
  );
}

/** The most that any of the entries allows this parent. */
export function budgetOf(entries: readonly AllowedDestination[], parent: string): number {
  const budgets = entries.flatMap(({ parents = {} }) => Object.entries(parents));
  return Math.max(0, ...budgets.filter(([name]) => matches(name, parent)).map(([, calls]) => calls));
}

export function allowsPackage(entries: readonly AllowedDestination[], name: string): boolean {
  return entries.some(({ packages = [] }) => packages.some((pattern) => matches(pattern, name)));
}

/** A test's server has another port each time. */
export function toAccepted({ kind, subject, parent }: Finding): AcceptedFinding {
  const isOrigin = /^\w+:\/\//.test(subject);
  return {
    kind,
    subject: isOrigin ? subject.replace(/:\d+$/, '') : subject,
    ...(parent !== undefined && !isOrigin && { parent }),
  };
}

/** An entry that names no parent accepts the finding in any. */
export function accepts(entry: AcceptedFinding, finding: AcceptedFinding): boolean {
  return (
    entry.kind === finding.kind &&
    matches(entry.subject, finding.subject) &&
    matches(entry.parent ?? '*', finding.parent ?? '')
  );
}
