// Which of the dependencies on a call's stack asked for the call. This file also runs in the browser.
import type { Caller } from '../../contract/event';

/**
 * These run other code, and ask for no call themselves. Whether a queue or a retry is on the stack can even depend on
 * timing, so a gate that listed them would fail at random.
 */
export const RUNS_OTHER_CODE =
  /^(?:p-[\w-]+|async(?:-[\w-]+)?|[\w-]*retry[\w-]*|[\w-]*backoff|bottleneck|fastq|limiter|opossum|cockatiel|dataloader|lru-cache|bluebird|rxjs|effect|co|lodash(?:[.-]\w+)?|tslib|@babel\/runtime|@swc\/helpers|regenerator-runtime|core-js|zone\.js|before-after-hook|eventemitter\d|readable-stream|express|router|connect|koa(?:-compose|-router)?|@koa\/router|fastify|find-my-way|avvio|hono)$/;

/** Of several dependencies, the outermost is the one that wanted the call. `undefined` for the app's own call. */
export function wantedBy(caller: Caller): string | undefined {
  return caller.packages?.findLast((name) => !RUNS_OTHER_CODE.test(name)) ?? caller.package;
}
