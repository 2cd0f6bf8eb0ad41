// Why a loop goes round. On the wire, a retried payment looks like the next webhook of the same size. The source can
// show that a loop goes on only after a failure, or that it goes on whatever the answer was.

/**
 * - `always`: each round is for the next item, whatever the answers are.
 * - `always-by-axios`: the same, and its writes go through an axios that nothing near has told to retry.
 * - `after-failure`: it is a retry loop, which a good status ends.
 * - `after-error`: it is a retry loop, which goes on only if something throws.
 */
export type Rounds = 'always' | 'always-by-axios' | 'after-failure' | 'after-error';

/** `for (const event of events)`, or `for (let i = 0; i < 5; i++)`. */
const FIXED_HEAD = /^for ?\((?:(?:const|let|var) [^;\n]{1,80} of |let \w+ ?= ?\d+; ?\w+ ?<=? ?[\w.]+; ?\w+\+\+\))/;
const TAKES_THE_NEXT = /\.(?:pop|shift)\(\)/;
const PUTS_BACK = /\.(?:push|unshift)\(/;
const ITEM = /^for(?: await)? ?\((?:const|let|var) (?!attempt|tr(?:y|ies)\b|retr|delay|wait|timeout)(\w+) of /;
const MAY_END_EARLY = /\b(?:break|return|yield)\b|\w--/;
/** `if (response.ok) return`, or `if (response.status < 500) break`. A poll's condition also asks for something else. */
const ENDS_ON_SUCCESS =
  /\bif ?\((?:[^&\n]{0,80}[(| ])?(?:[\w.]+\.ok|[\w.]+\.status(?:Code)? ?(?:< ?[345]00|===? ?20[01]))(?: \|\|[^&\n]{0,80})?\)\s?\{?\s*(?:return|break)\b/;
const ENDS_UNLESS_THROWN = /\btry ?\{(?<tried>[\s\S]{0,2000}?)\b(?:return|break)\b[\s\S]{0,1000}?\} ?catch\b/;
const CONDITION = /\bif ?\((?![^\n]{0,200}\s*throw\b)/;
/** Careful helpers retry only some methods, or are told by their caller not to retry. */
const SPARES_WRITES = /\bmethod(?:\.\w+\(\))? ?[!=]==?|\([\w.]*method\)|dempoten|\bis(?:Safe|Read|Get)/;
const RETRIES_OFF = /(?:etry|etries)\w{0,10}: ?(?:0|false)\b|(?:ttempts|tries): ?1\b/;
/** By default axios-retry leaves a POST alone. This is a condition of the app's own that takes any 5xx. */
const AXIOS_RETRIES_WRITES =
  /\bretryCondition\b(?![^}]{0,200}(?:dempotent|method))[^}]{0,200}?(?:=> ?true\b|\b50[03]\b|isRetryableError)/;

/** `call` is the statement in the loop that makes the call. */
export function roundsOfLoop(loop: string, call: string): Rounds | undefined {
  const isOverAQueue = TAKES_THE_NEXT.test(loop) && !PUTS_BACK.test(loop);
  if ((FIXED_HEAD.test(loop) || isOverAQueue) && !MAY_END_EARLY.test(loop)) return 'always';
  if (ENDS_ON_SUCCESS.test(loop)) return 'after-failure';
  const tried = ENDS_UNLESS_THROWN.exec(loop)?.groups?.tried;
  if (tried !== undefined && !CONDITION.test(tried)) return 'after-error';
  return sendsItsItem(loop, call) ? 'always' : undefined;
}

/** A loop that may stop early still sends another item in each round. */
function sendsItsItem(loop: string, call: string): boolean {
  const item = ITEM.exec(loop)?.[1];
  return item !== undefined && new RegExp(`\\b${item}\\b(?! of )`).test(call);
}

/** What the lines near a frame, and the rest of its file, say about retries. */
export interface RetryHints {
  /** A bad status is turned into an error just after the line. */
  readonly throws: boolean;
  /** The line itself calls `fetch` or `request`. A wrapper such as ky is not named in the caller, and may retry. */
  readonly sendsDirectly: boolean;
  /** The line writes with axios itself, or with an instance of this file's, and the file speaks of no retry. */
  readonly writesByAxios: boolean;
  readonly mayNotRetry: boolean;
  readonly axiosRetriesWrites: boolean;
}

const LINES_BEFORE = 12;
const LINES_AFTER = 12;
const SENDS_DIRECTLY = /(?<![\w$])(?:fetch|request|https?\.get) ?\(/;
const WRITER = /(?<![\w$.])(\w+)\.(?:post|patch) ?[(<]/;
const MAY_SET_UP_RETRIES = /retry|retries|interceptors/i;
const THROWS_ON_STATUS = /\bif ?\([^\n]{0,80}(?:\.ok\b|\.status(?:Code)? ?>=? ?[2-5]\d\d)[^\n]{0,80}\s*throw\b/;

export function retryHintsAt(lines: readonly string[], index: number): RetryHints {
  const after = lines.slice(index, index + LINES_AFTER).join('\n');
  const around = lines.slice(Math.max(0, index - LINES_BEFORE), index + LINES_AFTER).join('\n');
  const source = lines.join('\n');
  const writer = WRITER.exec(lines[index] ?? '')?.[1];
  const isAxios = writer === 'axios' || (writer !== undefined && source.includes(`${writer} = axios.create(`));
  return {
    throws: THROWS_ON_STATUS.test(after),
    sendsDirectly: SENDS_DIRECTLY.test(lines[index] ?? ''),
    writesByAxios: isAxios && !MAY_SET_UP_RETRIES.test(source),
    mayNotRetry: SPARES_WRITES.test(around) || RETRIES_OFF.test(after),
    axiosRetriesWrites: AXIOS_RETRIES_WRITES.test(source),
  };
}
