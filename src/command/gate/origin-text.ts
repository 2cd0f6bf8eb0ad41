// Where a call came from, as the end of a line of the verdict.
import type { Caller } from '../../contract/event';
import { placeOf } from '../wording';
import { callingPackagesOf } from './calling-packages';
import type { Origin } from './destination';

/** Files are named from `root` on. `isTestNamed` says that the line has named the test already. */
export function describeOrigin(origin: Origin, root: string, isTestNamed = false): string {
  const { stack, testFile } = origin;
  const test = isTestNamed ? '' : inTest(origin, root);
  if (!stack) return test;
  const owner = ownerOf(stack.caller);
  // A line in a dependency's bundle tells the reader nothing.
  if (owner !== undefined && stack.frames.length === 0) return `, by ${owner}${test}`;
  // The report passes over the lines of a shared helper, but a test that calls that helper is not where the call is made.
  const frame = (stack.line.file === testFile && stack.frames.findLast(({ file }) => file !== testFile)) || stack.line;
  return at(stack.at(frame), root);
}

/** The dependency is named as the baseline lists it. */
export function at(caller: Caller | undefined, root: string): string {
  if (!caller) return '';
  const owner = ownerOf(caller);
  return `, at ${placeOf({ ...(owner !== undefined && { package: owner }), file: caller.file, line: caller.line }, root)}`;
}

function ownerOf(caller: Caller): string | undefined {
  return caller.package === undefined ? undefined : callingPackagesOf(caller).at(-1);
}

/** `the test "saves" of test/cart.test.js`, or as much of that as is known. */
export function describeTest({ testName, testFile }: Origin, root: string): string {
  const test = testName === undefined ? 'a test' : `the test "${testName}"`;
  return testFile === undefined ? test : `${test} of ${placeOf({ file: testFile, line: 0 }, root)}`;
}

function inTest(origin: Origin, root: string): string {
  return (origin.testName ?? origin.testFile) === undefined ? '' : `, in ${describeTest(origin, root)}`;
}
