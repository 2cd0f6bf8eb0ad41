// Finds the passwords in a command line, where a flag or a variable's name says what the next word is.

import { isSecretVariable } from './environment/variables';
import { REDACTED } from './secrets/shapes';

/** One word of a shell script, with its quotes and escapes. A quote that is never closed runs to the end. */
const SHELL_WORD = /(?:[^\s"'\\;&|()]|\\.|"(?:[^"\\]|\\.)*"?|'[^']*'?|(?<=\S)[&()](?=[^\s&]))+/gs;
const ASSIGNMENT = /^([\w.:$/@-]+)=(.+)$/s;
/** After one of these, a shell takes a whole script. */
const SCRIPT_FLAG = /^(?:-[a-z]{0,3}c|\/[cC]|--call|-Command)$/;
/** These take `user:password`. */
const USER_FLAG = /^(?:-[a-zA-Z]{0,4}[uUa]|--(?:proxy-)?user|--(?:basic-)?auth)$/;
/** Not a URL, and not Docker's `1000:1000`. */
const USER_AND_PASSWORD = /^(?!\d{1,5}:\d{1,5}$)[^\s:]*:(?!\/\/)./;
const JOINED_USER_FLAG = /^(-[uU]|--(?:proxy-)?user=)([^:]*:).+$/s;
const HEADER = /^((?:--header=|-H)?([\w-]+): ?)(?!\/\/)(.+)$/s;
/** `-p` is a port, a project or a package to most programs. To these, the flag beside them is the password. */
const SHORT_FLAGS: readonly (readonly [program: RegExp, flag: string])[] = [
  [/^(?:mysql\w*|mariadb[\w-]*|mongo\w*|sshpass|login)$/, '-p'],
  [/^(?:redis|valkey)-cli$/, '-a'],
  [/^(?:sqlcmd|bcp|mosquitto_[ps]ub)$/, '-P'],
  [/^ldap\w+$/, '-w'],
  [/^curl$/, '-b'],
];
const MAX_DEPTH = 4;
/** `@acme/api`, with a filter's marks before it, and a version or a task after it. */
const SCOPED_PACKAGE = String.raw`(?:npm:)?[!.^{]{0,5}@[a-z\d][\w.-]{0,99}/[\w.*/-]{1,200}(?:[@#:][\w.^~*:-]{1,99})?[.^}]{0,4}`;
/** A whole word, or a flag's value. In `user:pass=@host/db` the `@` ends a password. */
const SCOPED_PACKAGES = new RegExp(
  String.raw`(?<=(?:^|[\s"'])(?:[\w-]{1,50}=)?)${SCOPED_PACKAGE}(?:,${SCOPED_PACKAGE}){0,50}(?=$|[\s"';&|)])`,
  'g',
);
const MARKS = '@#:';
const STAND_INS = '\uE000\uE001\uE002';
const STAND_IN = /[\uE000-\uE002]/g;

type Scrub = (text: string) => string;

/** `scrub` removes what any text may hold, such as a token or a URL's password. */
export function scrubCommand(args: readonly string[], scrub: Scrub): string[] {
  // To `scrub`, `@acme/api#test` is a URL with an empty user and a fragment, so it gets stand-ins for those marks.
  const hide = (name: string): string => name.replace(/[@#:]/g, (mark) => STAND_INS.charAt(MARKS.indexOf(mark)));
  const show = (text: string): string => text.replace(STAND_IN, (each) => MARKS.charAt(STAND_INS.indexOf(each)));
  return scrubWords(args, (text) => show(scrub(text.replace(SCOPED_PACKAGES, hide))), 0);
}

function scrubWords(args: readonly string[], scrub: Scrub, depth: number): string[] {
  let shortFlag: string | undefined;
  return args.map((arg, index) => {
    const previous = args[index - 1] ?? '';
    const program = previous.slice(previous.lastIndexOf('/') + 1);
    shortFlag = SHORT_FLAGS.find(([pattern]) => pattern.test(program))?.[1] ?? shortFlag;

    if (previous === shortFlag || (isSecretFlag(previous) && !arg.startsWith('--'))) return REDACTED;
    if (shortFlag !== undefined && arg !== shortFlag && arg.startsWith(shortFlag)) return shortFlag + REDACTED;
    if (USER_FLAG.test(previous) && USER_AND_PASSWORD.test(arg)) return withoutPassword(arg, scrub);
    if (SCRIPT_FLAG.test(previous) && /\s/.test(arg)) return scrubScript(arg, scrub, depth);
    return scrubArgument(arg, scrub, depth);
  });
}

function isSecretFlag(arg: string): boolean {
  return /^--?(?!-?no-)[\w.-]+$/.test(arg) && isSecretVariable(arg);
}

function withoutPassword(pair: string, scrub: Scrub): string {
  return `${scrub(pair.slice(0, pair.indexOf(':')))}:${REDACTED}`;
}

function scrubArgument(arg: string, scrub: Scrub, depth: number): string {
  const [, flag, user] = JOINED_USER_FLAG.exec(arg) ?? [];
  if (flag !== undefined && user !== undefined) return flag + withoutPassword(user, scrub);
  const valueAt = startsScript(arg) ? undefined : findAssignedSecret(arg);
  if (valueAt !== undefined) return scrub(arg.slice(0, valueAt)) + REDACTED;
  const [, label, header = ''] = HEADER.exec(arg) ?? [];
  if (label?.endsWith(' ') && isSecretVariable(header)) return label + REDACTED;
  // Such as the name of an npm script, `test:auth:unit`, in which `auth:` names no value.
  if (/^[a-z]+(?:[:-](?:[a-z]+|e2e|v\d))+$/.test(arg) && arg.split(':').every((part) => scrub(part) === part))
    return arg;
  return /\s/.test(arg) ? scrubScript(arg, scrub, depth) : scrub(arg);
}

/** Where the secret starts in `NAME=secret`, or in `--env=NAME=secret`. */
function findAssignedSecret(arg: string, mayNest = true): number | undefined {
  const [, name, value = ''] = ASSIGNMENT.exec(arg) ?? [];
  if (name === undefined) return undefined;
  const within = isSecretVariable(name, value) ? 0 : mayNest ? findAssignedSecret(value, false) : undefined;
  return within === undefined ? undefined : name.length + 1 + within;
}

/** Tells the script `PGPASSWORD=x npm test` from the one argument `--password=two words`. */
function startsScript(arg: string): boolean {
  return /^\w+=\S+.*\s(?:\S*\/)?(?:npm|npx|pnpm|yarn|node|bun|make|sh|bash|psql|jest|vitest|mocha|&&)(?:\s|$)/s.test(
    arg,
  );
}

/** An argument with spaces may be a command line of its own, as after `sh -c`. */
function scrubScript(script: string, scrub: Scrub, depth: number): string {
  if (depth === MAX_DEPTH) return REDACTED;
  const words = (script.match(SHELL_WORD) ?? []).map(unquote);
  const clean = scrubWords(words, scrub, depth + 1);
  let index = -1;
  const rebuilt = script.replace(SHELL_WORD, (word) => {
    const cleanWord = clean[++index] ?? REDACTED;
    if (cleanWord === words[index]) return word;
    return /^[\w@%+=:,./-]+$/.test(cleanWord) ? cleanWord : `'${cleanWord.replaceAll("'", "'\\''")}'`;
  });
  return scrub(rebuilt);
}

function unquote(word: string): string {
  return word.replace(/"((?:[^"\\]|\\.)*)"?|'([^']*)'?|\\(.)/gs, (_, double, single, escaped) =>
    double === undefined ? (single ?? escaped) : double.replace(/\\(["\\])/g, '$1'),
  );
}
