// Which of the dependencies on a call's stack the baseline lists.
import type { Caller } from '../../contract/event';
import { OWN_CODE } from '../resolve/names';

/**
 * These run other code, and ask for no call themselves. Whether a queue or a retry is on the stack can even depend on
 * timing, so listing them would make the gate fail at random.
 */
const RUNS_OTHER_CODE =
  /^(?:p-[\w-]+|async(?:-[\w-]+)?|[\w-]*retry[\w-]*|[\w-]*backoff|bottleneck|fastq|limiter|opossum|cockatiel|dataloader|lru-cache|bluebird|rxjs|effect|co|lodash(?:[.-]\w+)?|tslib|@babel\/runtime|@swc\/helpers|regenerator-runtime|core-js|zone\.js|before-after-hook|eventemitter\d|readable-stream|express|router|koa(?:-compose)?|fastify|avvio|hono)$/;

/** An SDK is often many packages of one maker, which come and go with its versions. */
function makerOf(name: string): string {
  const scope = /^@([^/]+)/.exec(name)?.[1] ?? name;
  return scope === 'smithy' ? 'aws-sdk' : scope;
}

/** Innermost first: the package that made the call, and then those that called through it. */
export function callingPackagesOf(caller: Caller | undefined): string[] {
  if (!caller) return [];
  const { package: innermost = OWN_CODE, packages = [] } = caller;
  const outer = packages.filter((name) => makerOf(name) !== makerOf(innermost) && !RUNS_OTHER_CODE.test(name));
  return [innermost, ...outer];
}
