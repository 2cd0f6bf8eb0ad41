// The secrets that this process holds: those in its environment, and those that the user has given.
// They are kept in this module alone, where no inspection reaches.

import { now } from '../../shared/clock';
import { MAX_URL_LENGTH } from '../limits';
import { hasLongPart } from '../secrets/random';
import { type Literal, Literals } from './literals';
import { mayHoldSecret, secretsOf } from './variables';

/**
 * Node does not tell when a variable is set, and reading them all costs several times what a request
 * does. So they are read for each text that could hold a new key, within this share of the time.
 */
const TIME_SHARE = 0.005;
const MOST_CREDIT_MS = 20;
/** A key is seldom made of short parts only, so for such a text they are read no more often than this. */
const IDLE_PERIOD_MS = 100;
const LONG_PART = 12;
const MAX_SECRETS = 20_000;

/** By a variable's name: its value when last read, or `null` if it is not read again, because it held no secret. */
const variables = new Map<string, string | null>();
let secrets: Literal[] = [];
let literals: Literals | undefined;
/** Those that are no guess. It is built when first asked for. */
let certainLiterals: Literals | undefined;
let credit = MOST_CREDIT_MS;
let readAt = Number.NEGATIVE_INFINITY;

/** Goes up whenever the secrets change. */
export let secretsVersion = 0;

/** An app may have deleted a variable since `earlier`, and still hold its value. */
export function resetOwnSecrets(given: readonly string[], earlier?: NodeJS.ProcessEnv): void {
  variables.clear();
  secrets = given.map((text) => ({ text }));
  credit = MOST_CREDIT_MS;
  if (earlier) readVariables(earlier, false);
  readVariables(process.env, true);
  readAt = now();
}

/**
 * Reads the variables again if the text calls for it. `isNewPlace` says that the text is of a host not met before.
 * Gives `false` if the share of time is used up, so that it could not look.
 */
export function lookForNewSecrets(text: string, isNewPlace = false): boolean {
  const idle = now() - readAt;
  if (credit + idle * TIME_SHARE <= (isNewPlace ? -MOST_CREDIT_MS : 0)) return false;
  if (idle < IDLE_PERIOD_MS && !isNewPlace && text.length <= MAX_URL_LENGTH && !hasLongPart(text, LONG_PART))
    return true;
  const startedAt = now();
  readVariables(process.env, false);
  readAt = now();
  credit = Math.min(MOST_CREDIT_MS, credit + idle * TIME_SHARE) - (readAt - startedAt);
  return true;
}

export function withoutOwnSecrets(text: string): string {
  return literals ? literals.redact(text) : text;
}

export function holdsCertainOwnSecret(text: string): boolean {
  if (withoutOwnSecrets(text) === text) return false;
  certainLiterals ??= new Literals(secrets.filter(({ isGuess }) => !isGuess));
  return certainLiterals.redact(text) !== text;
}

/** A secret that a variable no longer holds stays known, because a request may still carry it. */
function readVariables(env: NodeJS.ProcessEnv, hasChanged: boolean): void {
  const before = secrets.length;
  // `Object.keys` would look each variable up again, in time that grows with their number, to see if it is enumerable.
  for (const name of Object.getOwnPropertyNames(env)) {
    const known = variables.get(name);
    const value = known === null ? null : String(env[name]);
    if (value === null || value === known) continue;
    const found = secrets.length < MAX_SECRETS ? secretsOf(name, value) : [];
    variables.set(name, known !== undefined || found.length > 0 || mayHoldSecret(name) ? value : null);
    secrets.push(...found);
  }
  if (!hasChanged && secrets.length === before) return;
  literals = secrets.length > 0 ? new Literals(secrets) : undefined;
  certainLiterals = undefined;
  secretsVersion++;
}
