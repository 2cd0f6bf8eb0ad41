import type { RequestError } from '../../contract/event';
import type { Sanitizer } from '../../sanitize/sanitizer';
import { messageOf } from '../runtime/warn';
import type { Canceller } from './stack/canceller';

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

const TIMED_OUT = syntheticError('ETIMEDOUT', 'The request timed out');

/** The network, the peer or a library ended the request, whatever its error is called. */
export function asFailure(error: unknown): Failure {
  return { outcome: 'failed', cause: causeChain(error).at(-1) ?? error };
}

/** For an error that may be the app's cancel. Timeouts take the same road, and are failures all the same. */
export function classify(error: unknown, canceller: Canceller): Failure {
  const chain = causeChain(error);
  const cause = chain.at(-1) ?? error;
  const has = (pattern: RegExp): boolean =>
    chain.some(({ name, code }) => [name, code].some((label) => typeof label === 'string' && pattern.test(label)));

  if (has(TIMEOUT)) return { outcome: 'failed', cause };
  // Libraries raise errors. Only the app cancels with nothing, or with a reason that is plain data.
  const isCancel = has(CANCEL) || !chain.some((link) => 'message' in link);
  if (canceller === 'timer') return { outcome: 'failed', cause: isCancel ? TIMED_OUT : cause };
  return { outcome: isCancel || (canceller === 'app' && !isSystemError(chain)) ? 'aborted' : 'failed', cause };
}

/** Such as a file that could not be read for an upload, or a reset that the app's own code passes on. */
function isSystemError(chain: readonly ErrorLike[]): boolean {
  return chain.some((link) => 'syscall' in link || /^(?:E[A-Z]+$|ERR_|UND_ERR_|HPE_|Z_)/.test(String(link.code)));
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
  const message = sanitizer.text(messageOf(cause), prepare).trim() || (code ?? name);
  return Object.freeze(code === undefined ? { name, message } : { name, code, message });
}
