// The baseline file: what it holds, and how it is checked.
import { visit } from 'jsonc-parser';
import { parseJsonFile } from '../../shared/json-file';
import { expectKeys, expectType, mapList, refuse } from '../../shared/validate';
import { type FindingKind, KINDS } from '../findings/finding';

export const BASELINE_VERSION = 2;

export interface AllowedDestination {
  readonly service: string;
  readonly method?: string;
  readonly route?: string;
  readonly operation?: string;
  readonly packages?: readonly string[];
  /** By a parent's name, the most calls that one run of it may make. */
  readonly parents?: Readonly<Record<string, number>>;
  /** The most calls with no parent that one test, or one script, may make. With no number they are not counted. */
  readonly perTest?: number;
  readonly perScript?: number;
  readonly reason?: string;
}

export interface AcceptedFinding {
  readonly kind: FindingKind;
  readonly subject: string;
  readonly parent?: string;
  readonly reason?: string;
}

export interface Baseline {
  readonly version: number;
  readonly destinations: readonly AllowedDestination[];
  readonly findings: readonly AcceptedFinding[];
}

/** In the order in which they are written. */
export const DESTINATION_KEYS = [
  'service',
  'method',
  'route',
  'operation',
  'packages',
  'perTest',
  'perScript',
  'reason',
  'parents',
] as const;

/** Throws an error that names the place of the fault. */
export function parseBaseline(text: string): Baseline {
  const file = parseJsonFile(text) as Partial<Baseline>;
  if (typeof file?.version === 'number' && file.version > BASELINE_VERSION) {
    throw new Error(
      `its version ${file.version} is newer than this release reads (${BASELINE_VERSION}); update http-instrumentation`,
    );
  }
  refuseRepeatedKeys(text);
  expectKeys('it', file, ['version', 'destinations', 'findings', '$schema']);
  if (file.version !== 1 && file.version !== BASELINE_VERSION) refuse('its version', '1 or 2', file.version);
  for (const name of ['destinations', 'findings'] as const)
    if (!Array.isArray(file[name])) refuse(name, 'a list', file[name]);
  return {
    version: file.version,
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
  expectKeys(position, entry, DESTINATION_KEYS);
  checkTexts(entry, position, 'service', ['method', 'route', 'operation', 'reason']);
  mapList(`${position}.packages`, entry.packages, (name, at) => expectType(at, name, 'string'));
  const { parents = {} } = entry;
  expectKeys(`${position}.parents`, parents, Object.keys(parents ?? {}));
  for (const [name, calls] of Object.entries(parents))
    checkBudget(`${position}.parents[${JSON.stringify(name)}]`, calls);
  for (const name of ['perTest', 'perScript'] as const)
    if (entry[name] !== undefined) checkBudget(`${position}.${name}`, entry[name]);
  return entry;
}

function checkBudget(position: string, calls: number): void {
  if (!Number.isInteger(calls) || calls < 0) refuse(position, 'a whole number', calls);
}

function checkFinding(entry: AcceptedFinding, position: string): AcceptedFinding {
  expectKeys(position, entry, ['kind', 'subject', 'parent', 'reason']);
  if (!KINDS.includes(entry.kind)) refuse(`${position}.kind`, `one of ${KINDS.join(', ')}`, entry.kind);
  checkTexts(entry, position, 'subject', ['parent', 'reason']);
  return entry;
}

/** JSON keeps only the last value of a key, so an edit to the first would be lost in silence. A merge can leave both. */
function refuseRepeatedKeys(text: string): void {
  const objects: Map<string, number>[] = [];
  visit(text, {
    onObjectBegin: () => void objects.push(new Map()),
    onObjectEnd: () => void objects.pop(),
    onObjectProperty(key, _offset, _length, line) {
      const first = objects.at(-1)?.get(key);
      if (first !== undefined)
        throw new Error(`the key ${JSON.stringify(key)} is given twice, at line ${first + 1} and at line ${line + 1}`);
      objects.at(-1)?.set(key, line);
    },
  });
}
