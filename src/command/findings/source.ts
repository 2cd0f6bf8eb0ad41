// What the app's source says about a line: the loops and tests that enclose it. A loop that polls looks on the wire
// like one that repeats itself on a slow machine, and the source tells them apart on any machine.
import { readFileSync, statSync } from 'node:fs';
import type { Frame } from '../../contract/event';
import { Recent } from '../../shared/recent';
import { followsAnswers, recursesOnAnswers } from './chains';
import { type RetryHints, type Rounds, retryHintsAt, roundsOfLoop } from './rounds';

/**
 * - `items`: a loop that does its work for each item, or a fixed number of times.
 * - `paced`: such a loop that also waits for something else, which may be a pause.
 * - `stream`: a `for await`, whose items may come at any time.
 * - `chain`: a loop whose call asks for what an earlier answer named, or for the next stretch of a list.
 * - `waiting`: a loop that pauses, that times its calls, or that goes on until an answer ends it.
 * - `retrying`: a waiting loop that looks at errors. It may be a helper's, which goes round only after a failure.
 * - `timer`: a `setInterval`.
 * - `test`: one test, or a hook that runs once.
 * - `many-tests`: code that runs for many tests, such as `test.each` or `beforeEach`.
 */
type BlockKind = 'items' | 'paced' | 'stream' | 'chain' | 'waiting' | 'retrying' | 'timer' | 'test' | 'many-tests';

export interface Block {
  readonly kind: BlockKind;
  /** The line that opens it, from 1. */
  readonly line: number;
  /** Absent where the source does not settle it. */
  readonly rounds?: Rounds | undefined;
}

/** What stands around one line. */
export interface Surroundings extends RetryHints {
  /** Innermost first. */
  readonly blocks: readonly Block[];
  /** Below its innermost loop, the line is in a function that is handed to another, which may call it many times. */
  readonly isInCallback: boolean;
  /** The line, or one that encloses it up to its innermost loop, speaks of webhooks or their receivers. */
  readonly delivers: boolean;
  /** The line calls a function that it stands in. */
  readonly recurses: boolean;
}

interface SourceFile {
  readonly version: string;
  readonly lines: readonly string[];
}

const NO_SOURCE: SourceFile = { version: '', lines: [] };
const LARGEST_SOURCE = 1024 * 1024;
/** A longer line is minified, and its neighbours say nothing. */
const LONGEST_LINE = 2000;
const LONGEST_BODY_LINES = 200;
const LONGEST_CALL_LINES = 20;
const REMEMBERED_FILES = 20;
const REMEMBERED_FRAMES = 10_000;

const OPENER = new RegExp(
  [
    /(?<loop>\b(?:for(?: await)?|(?<!\} ?)while) ?\(|\bdo ?\{)/,
    /(?<items>\.(?:map|flatMap|forEach|reduce) ?\(|\b(?:Array\.from|pMap) ?\()/,
    /(?<timer>\bsetInterval ?\()/,
    /(?<waiting>\b(?:p?[wW]ait(?:For|Until)|poll)\w{0,40} ?\()/,
    /\b(?:function (?<declared>\w+) ?\(|const (?<assigned>\w+) = (?=async\b|function\b|\())/,
    /(?<retrying>\b\w{0,20}[rR]etry\w{0,20} ?\()/,
    // The last form is the line on which the table of a `test.each` ends and its function begins.
    /(?<manyTests>\.(?:each|for) ?[(`]|\b(?:before|after)Each ?\(|^\s*(?:\]\)|`)\()/,
    /(?<test>(?<![.\w$])(?:it|(?:t\.)?test|specify|(?:before|after)(?:All)?)(?:\.(?:only|concurrent|serial))* ?\()/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'g',
);
const PAUSE = /\b(?:\w{0,20}(?:[sS]leep|[dD]elay)\w{0,20}|setTimeout|wait(?:Ms)?|pause|back[oO]ff) ?\([^()\n]*\)?/g;
const LEAVES = /\b(?:break|return)\b/;
const LOOKS_AT_A_RETRY = /[rR]etr(?:y|ies)|[aA]ttempt|\btries\b/;
const LOOKS_AT_ERRORS = /\bcatch\b|[rR]etr(?:y|ies)|\.ok\b|\b(?:429|50[0-4])\b(?!\))/;
/** `while (isPending)`, or `for (;;)`. A `while` that counts, or that takes items off a list, has a count. */
const HAS_NO_COUNT = /^(?:while ?\((?![\w+ ]+<=? ?\d)|do|for ?\([^;\n]*;[^;<>\n]*;)/;
const TAKES_AN_ITEM = /\.(?:pop|shift)\(\)/;
const ITEM_NAME = /^for ?\((?:const|let|var) (?!_|attempt|tr(?:y|ies)\b)(\w+) of /;
const TAKES_ITEMS_APART = /^for ?\((?:const|let|var) [{[][^;\n]{1,200} of /;
const INDEX_NAME = /^(?:for ?\([^;\n]*; ?|while ?\()(\w+) ?< ?[\w.]+\.length\b/;
const OVER_A_LIST = /^for(?: await)? ?\([^;\n]* (?:of|in) /;
/** Reading a body is part of the call, and no pause. */
const READS_A_BODY = /\bawait (?=\(await\b|[\w.]+\.(?:json|text|arrayBuffer|bytes|blob)\(\))/g;
const CALLBACK = /(?:^\s*|[(,] ?)(?:async ?)?(?:(?:\([^()]*\)|\w+) ?=>|function ?\()/;
/** A callback that runs once for each item, or once in all. */
const CALLED_ONCE =
  /(?:\.(?:map|flatMap|forEach|then|catch|finally)|\b(?:pMap|limit|queue\.add)) ?\((?:(?:[\w.]+(?:\([\w.]*\))?|\[[^\]]{0,200}\]), ?)?(?:async ?)?(?:\([^()]*\)|\w+) ?=>/g;
/** On the call's own line, a `map` may only build the body. One that makes the call has one of these words. */
const MAKES_CALLS = /\b(?:async|fetch|axios|limit|queue)\b/;
const MEASURES = /\bperformance\.now\(|\bhrtime\b/;
const DELIVERY = /hook|deliver|notif|subscri|receiver|recipient|listener|endpoint|callback|\w\.ur[li]\b/i;

export class Sources {
  readonly #files = new Recent<SourceFile>(REMEMBERED_FILES);
  readonly #surroundings = new Recent<Surroundings | null>(REMEMBERED_FRAMES);

  /** Innermost first. `undefined` where the source is not at hand, as for a log from another machine. */
  blocksAround(frame: Frame): readonly Block[] | undefined {
    return this.around(frame)?.blocks;
  }

  around({ file, line }: Frame): Surroundings | undefined {
    const key = `${file}:${line}`;
    let found = this.#surroundings.get(key);
    if (found === undefined) {
      const source = readSource(file, this.#files.get(file));
      this.#files.set(file, source);
      const { lines } = source;
      found = (lines[line - 1]?.length ?? LONGEST_LINE) < LONGEST_LINE ? lookAround(lines, line - 1) : null;
      this.#surroundings.set(key, found);
    }
    return found ?? undefined;
  }
}

/** A line that is new to the report may come from an edit, as under a dev server, so a changed file is read again. */
function readSource(file: string, known: SourceFile | undefined): SourceFile {
  try {
    const stats = /\.[cm]?[jt]sx?$/.test(file) ? statSync(file) : undefined;
    if (!stats?.isFile() || stats.size > LARGEST_SOURCE) return NO_SOURCE;
    const version = `${stats.mtimeMs} ${stats.size}`;
    return known?.version === version ? known : { version, lines: readFileSync(file, 'utf8').split('\n') };
  } catch {
    // The log is from another machine.
    return NO_SOURCE;
  }
}

/** Looks at the line, and at those that enclose it by their indentation. */
function lookAround(lines: readonly string[], index: number): Surroundings {
  const blocks: Block[] = [];
  let isInCallback = false;
  let delivers = false;
  let recurses = false;
  const call = statementAt(lines, index);
  let indent = Number.POSITIVE_INFINITY;
  for (let at = index; at >= 0 && indent > 0; at--) {
    const line = (lines[at] ?? '').slice(0, LONGEST_LINE);
    const depth = depthOf(line);
    if (depth === -1 || depth >= indent || /^\s*(?:\/\/|\/?\*)/.test(line)) continue;
    indent = depth;
    if (blocks.length === 0) {
      isInCallback ||= CALLBACK.test(line.replace(CALLED_ONCE, '_'));
      delivers ||= DELIVERY.test(line);
    }
    for (const opener of [...line.matchAll(OPENER)].reverse()) {
      const code = [line.slice(opener.index), ...lines.slice(at + 1, at + LONGEST_BODY_LINES)].join('\n');
      const name = opener.groups?.declared ?? opener.groups?.assigned;
      if (name && at < index) recurses ||= new RegExp(`[^.\\w]${name}\\(`).test(lines[index] ?? '');
      const kind = kindOf(opener.groups ?? {}, code, call);
      if (kind) blocks.push({ kind, line: at + 1, rounds: roundsOf(opener.groups ?? {}, code, call, index - at) });
    }
  }
  return { blocks, isInCallback, delivers, recurses, ...retryHintsAt(lines, index) };
}

function roundsOf(
  opener: Partial<Record<string, string>>,
  code: string,
  call: string,
  linesDown: number,
): Rounds | undefined {
  const statement = firstStatement(code);
  // The indentation has misled, if the statement ends above the call.
  if (statement.split('\n').length <= linesDown) return undefined;
  if (opener.loop) return roundsOfLoop(statement, call);
  if (opener.items) return linesDown > 0 || MAKES_CALLS.test(statement) ? 'always' : undefined;
  // A function such as `pRetry` is given the work. One such as `fetchWithRetry(url)` shows its own loop.
  return opener.retrying && CALLBACK.test(statement) ? 'after-error' : undefined;
}

function kindOf(opener: Partial<Record<string, string>>, code: string, call: string): BlockKind | undefined {
  const name = opener.declared ?? opener.assigned;
  if (name) return kindOfFunction(name, firstStatement(code));
  if (opener.loop) return kindOfLoop(firstStatement(code), call);
  if (opener.manyTests) return 'many-tests';
  return (['items', 'timer', 'waiting', 'retrying'] as const).find((kind) => opener[kind]) ?? 'test';
}

/** A function that calls itself is a loop too, if it pauses or follows an answer. */
function kindOfFunction(name: string, code: string): BlockKind | undefined {
  if (recursesOnAnswers(name, code) && code.search(PAUSE) === -1 && !LOOKS_AT_A_RETRY.test(code)) return 'chain';
  const callsItself = new RegExp(`(?:[^.\\w]${name}\\(|setTimeout\\(${name}\\b)`).test(code.slice(code.indexOf(name)));
  return callsItself && code.search(PAUSE) !== -1 ? kindOfWait(code) : undefined;
}

function kindOfLoop(loop: string, call: string): BlockKind {
  if (loop.startsWith('for await')) return 'stream';
  const withoutPauses = loop.replace(PAUSE, '');
  const hasPause = withoutPauses !== loop;
  if (usesItems(withoutPauses)) return hasPause ? 'paced' : 'items';
  if (!OVER_A_LIST.test(loop) && followsAnswers(loop, call)) return 'chain';
  if (hasPause || HAS_NO_COUNT.test(loop) || LEAVES.test(loop) || MEASURES.test(loop)) return kindOfWait(loop);
  return loop.replace(READS_A_BODY, '').split(/\bawait\b/).length > 2 ? 'paced' : 'items';
}

function usesItems(loop: string): boolean {
  const item = ITEM_NAME.exec(loop)?.[1];
  if (item !== undefined) return loop.split(new RegExp(`\\b${item}\\b`)).length > 2 || TAKES_AN_ITEM.test(loop);
  const index = INDEX_NAME.exec(loop)?.[1];
  const usesIndex = index !== undefined && (loop.includes(`[${index}]`) || loop.includes(`[${index}++]`));
  return usesIndex || TAKES_ITEMS_APART.test(loop) || TAKES_AN_ITEM.test(loop);
}

function kindOfWait(code: string): BlockKind {
  return LOOKS_AT_ERRORS.test(code) ? 'retrying' : 'waiting';
}

/** -1 for a blank line. */
function depthOf(line: string): number {
  return line.search(/\S/);
}

/** The line, and those below it that are indented further. */
function statementAt(lines: readonly string[], index: number): string {
  const [first = '', ...rest] = lines.slice(index, index + LONGEST_CALL_LINES);
  const end = rest.findIndex((line) => depthOf(line) <= depthOf(first));
  return [first, ...rest.slice(0, end === -1 ? undefined : end)].join('\n');
}

/** The statement that `code` starts with, by its brackets. It need not be exact, so those in strings count too. */
function firstStatement(code: string): string {
  let depth = 0;
  for (const { 0: mark, index } of code.matchAll(/[(){};]/g)) {
    if (mark === '(' || mark === '{') depth++;
    else if (mark !== ';') depth--;
    if (depth < 0 || (depth === 0 && mark !== ')')) return code.slice(0, index);
  }
  return code;
}
