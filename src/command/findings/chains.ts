// Whether a call asks for what an earlier round of its loop has told it, as with a cursor or a parent's id.
// One request could not have covered such calls, although on the wire they look like single items.

const NAME = /(?<![\w$]|[^.]\.)[A-Za-z_$][\w$]*/g;
/** `const { next } = await …`, `id = node.parent`, or `url.searchParams.set('at', next)`. */
const ASSIGNMENT =
  /(?:\b(?<declares>const|let|var) )?(?<![\w$.])(?<target>[\w$]+|\{[^{}\n]{1,200}\}|\[[^[\]\n]{1,200}\])(?:(?::[^=;,(){}\n]{1,60})? ?\+?=(?![=>])|(?:\.\w+){1,3}(?: ?\+?=(?![=>])|(?<=\.set)\())(?<value>[^;\n]*)/g;
/** `offset += 100` steps over a page or a batch, where `i += 1` takes the next item. */
const STRIDE = /(?<![\w$.])([\w$]+) ?\+= ?(?!1\b)[\w$]/g;
/** What stands before the call on its line, such as `const page = await`. */
const BEFORE_THE_CALL = /^.*?\bawait\b/;
/** `[...all, user]` keeps an answer, and asks for nothing with it. */
const GATHERS = /\[\.\.\.[^\]]*\]|\.concat\([^)]*\)/g;
const QUOTED = /'[^'\n]*'|"[^"\n]*"/g;
const TEMPLATE = /`[^`]*`/g;

interface Assignment {
  readonly isDeclaration: boolean;
  readonly targets: readonly string[];
  readonly value: string;
}

/** `loop` is a whole loop, and `call` the statement in it that makes the call. */
export function followsAnswers(loop: string, call: string): boolean {
  const code = withoutTexts(loop);
  const assignments = assignmentsIn(code);
  const answers = answersIn(assignments);
  const carried = new Set([...code.matchAll(STRIDE)].map(([, name = '']) => name));
  for (const { isDeclaration, targets, value } of assignments) {
    if (!isDeclaration && mentions(value, answers)) for (const name of targets) carried.add(name);
  }
  const prepared = assignments.filter(({ value }) => !/\bawait\b/.test(value));
  return mentions(withoutTexts(call).replace(BEFORE_THE_CALL, ''), spread(carried, prepared));
}

/** Whether the function calls itself with a part of an answer, and has no loop over items. */
export function recursesOnAnswers(name: string, source: string): boolean {
  const code = withoutTexts(source);
  if (/\b(?:for|while) ?\(|\.(?:map|flatMap|forEach) ?\(/.test(code)) return false;
  const answers = answersIn(assignmentsIn(code));
  const calls = code.matchAll(new RegExp(`(?<!function )(?<![.\\w])${name}\\(([^;\\n]*)`, 'g'));
  return [...calls].some(([, given = '']) => mentions(given.replace(GATHERS, ''), answers));
}

/** A word in a string is no variable. */
function withoutTexts(code: string): string {
  return code.replace(TEMPLATE, (text) => (text.match(/(?<=\$\{)[^}]*/g) ?? []).join()).replace(QUOTED, '0');
}

function assignmentsIn(code: string): Assignment[] {
  return [...code.matchAll(ASSIGNMENT)].map(({ groups = {} }) => ({
    isDeclaration: groups.declares !== undefined,
    targets: groups.target?.match(NAME) ?? [],
    value: upToItsEnd(groups.value ?? ''),
  }));
}

/** A value in a loop's head ends where the head does. */
function upToItsEnd(value: string): string {
  let depth = 0;
  for (const { 0: bracket, index } of value.matchAll(/[()]/g)) {
    depth += bracket === '(' ? 1 : -1;
    if (depth < 0) return value.slice(0, index);
  }
  return value;
}

/** The names that hold an answer, or a part of one. `await` itself is the first. */
function answersIn(assignments: readonly Assignment[]): Set<string> {
  return spread(new Set(['await']), assignments);
}

/** Adds the names whose values are made from those in the set. */
function spread(names: Set<string>, assignments: readonly Assignment[]): Set<string> {
  for (const { targets, value } of assignments) {
    if (mentions(value, names)) for (const name of targets) names.add(name);
  }
  return names;
}

function mentions(code: string, names: ReadonlySet<string>): boolean {
  return (code.match(NAME) ?? []).some((name) => names.has(name));
}
