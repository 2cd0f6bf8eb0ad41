// Which of the dependencies on a call's stack the baseline lists.
import type { Caller } from '../../contract/event';
import { RUNS_OTHER_CODE } from '../read/wanted-by';
import { OWN_CODE } from '../resolve/names';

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
