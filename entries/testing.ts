import type { Captured } from '../src/agent/calls/capture';
import { expectFunction } from '../src/shared/validate';
import { agent } from './agent';

export type { Captured };

export interface CaptureOptions {
  /**
   * How many ms to wait, after `fn` has settled, for calls still in flight. They then count as `unfinished`.
   * @default 1000
   */
  timeout?: number;
}

/**
 * Runs `fn` and gives its result with the events of the calls made in it. It needs no set-up, and
 * concurrent captures do not see each other's calls.
 * @example const { result, events } = await captureRequests(() => loadUser(42));
 */
export async function captureRequests<Result>(
  fn: () => Result,
  { timeout = 1000 }: CaptureOptions = {},
): Promise<Captured<Awaited<Result>>> {
  expectFunction('captureRequests(fn)', fn);
  if (!(timeout >= 0 && timeout < 2 ** 31)) throw new TypeError(`timeout must be a number of ms, got ${timeout}`);
  if (!agent().isInitialized()) agent().initialize();
  return agent().capture(fn, timeout);
}
