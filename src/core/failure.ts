import type { Sanitizer } from '../sanitize/sanitizer';
import type { RequestError } from './event';
import { messageOf } from './warn';

/** How something ended badly, before scrubbing. */
export interface Failure {
  readonly outcome: 'failed' | 'aborted';
  readonly cause: unknown;
}

interface ErrorLike {
  readonly name?: unknown;
  readonly code?: unknown;
  readonly message?: unknown;
  readonly cause?: unknown;
  readonly errors?: unknown;
}

const TIMEOUT = /timeout|timedout|^ECONNABORTED$/i;
const CANCEL =
  /^(?:AbortError|Cancel(?:ed)?Error|ABORT_ERR|UND_ERR_ABORTED|ERR_CANCELED|ERR_ABORTED|ERR_STREAM_PREMATURE_CLOSE)$/;
const MAX_CAUSES = 8;

/**
 * `fromApp` says that the error came down from the app's side, as an abort reason or an argument
 * of `destroy()`. Timeouts take that road too, and are failures all the same.
 */
export function classify(error: unknown, fromApp: boolean): Failure {
  const chain = causeChain(error);
  const cause = chain.at(-1) ?? error;
  const has = (pattern: RegExp): boolean =>
    chain.some(({ name, code }) => [name, code].some((label) => typeof label === 'string' && pattern.test(label)));

  if (has(TIMEOUT)) return { outcome: 'failed', cause };
  if (has(CANCEL)) return { outcome: 'aborted', cause };
  const isSystemError = chain.some(({ code }) => typeof code === 'string');
  return { outcome: fromApp && !isSystemError ? 'aborted' : 'failed', cause };
}

/** From the outermost error to its root cause. When every address of a host fails, the first counts. */
function causeChain(error: unknown): ErrorLike[] {
  const chain: ErrorLike[] = [];
  for (let link = error; typeof link === 'object' && link !== null && chain.length < MAX_CAUSES; ) {
    const { cause, errors, code } = link as ErrorLike;
    chain.push(link);
    const next: ErrorLike | undefined = cause ?? (Array.isArray(errors) ? errors[0] : undefined);
    // A wrapper with a code says more than a cause that is plain data or a bare Error.
    if (typeof code === 'string' && next?.code === undefined && (next?.name ?? 'Error') === 'Error') break;
    link = next;
  }
  return chain;
}

/** An error for a failure that the library signals without one. */
export function syntheticError(code: string, message: string): ErrorLike {
  return { name: 'Error', code, message };
}

export function describeError(
  cause: unknown,
  sanitizer: Sanitizer,
  prepare: (message: string) => string = String,
): RequestError | undefined {
  if (cause === undefined || cause === null) return undefined;
  const { name: rawName, code: rawCode } = cause as ErrorLike;
  const name = typeof rawName === 'string' && rawName !== '' ? sanitizer.text(rawName) : 'Error';
  // A DOMException's numeric code says nothing that its name does not.
  const code = typeof rawCode === 'string' ? sanitizer.text(rawCode) : undefined;
  const message = sanitizer.text(prepare(messageOf(cause))).trim() || (code ?? name);
  return Object.freeze(code === undefined ? { name, message } : { name, code, message });
}
