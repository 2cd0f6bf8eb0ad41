// How an update lays out an entry: on one line, and its budgets on a second where it has several parents.
import { type AcceptedFinding, type AllowedDestination, DESTINATION_KEYS } from './baseline';

export const INDENT = '    ';
export const STEP = '  ';
const FINDING_KEYS = ['kind', 'subject', 'parent', 'reason'] as const;
/** With more, each has a line, so that a diff shows which budget has changed. */
const MOST_PARENTS_ON_A_LINE = 6;

const member = (name: string, value: unknown): string =>
  `${JSON.stringify(name)}: ${Array.isArray(value) ? `[${value.map((each) => JSON.stringify(each)).join(', ')}]` : JSON.stringify(value)}`;

export function entryText(entry: AllowedDestination | AcceptedFinding): string {
  const { parents = {}, ...fields }: Partial<AllowedDestination & AcceptedFinding> = entry;
  const keys = 'kind' in entry ? FINDING_KEYS : DESTINATION_KEYS;
  const own = keys.flatMap((key) => (key === 'parents' || fields[key] === undefined ? [] : member(key, fields[key])));
  const budgets = Object.entries(parents).map(([name, calls]) => member(name, calls));
  // A joined text is held in one piece, and takes far less memory than one that was added up.
  const parts = ['{ ', own.join(', ')];
  if (budgets.length > 0)
    parts.push(budgets.length === 1 ? ', ' : `,\n${INDENT}${STEP}`, '"parents": ', objectText(budgets));
  return [...parts, ' }'].join('');
}

function objectText(members: readonly string[]): string {
  if (members.length <= MOST_PARENTS_ON_A_LINE) return `{ ${members.join(', ')} }`;
  return `{${members.map((each) => `\n${INDENT}${STEP}${STEP}${each}`).join(',')}\n${INDENT}${STEP}}`;
}
