// Which test a call is made for. The report compares calls only within a test, and the gate counts them by test.
import { type RequestEvent, UNKNOWN_TEST } from '../../contract/event';
import { currentSettings } from './settings';
import { askJest, askVitest, hasOtherRunner, type RunningTest } from './test-runners';

/** An event's fields that tell of its test. */
export type TestFields = Pick<RequestEvent, 'test' | 'testName' | 'testFile'>;

/** Gives `undefined` where it is not known which test is running. */
export type TestSource = () => RunningTest | undefined;

const UNKNOWN: TestFields = { test: UNKNOWN_TEST };

const numbered = new WeakMap<object, { readonly attempt: number | undefined; readonly fields: TestFields }>();
let lastNumber = 0;
let followed: TestSource | undefined;

/** For a runner that cannot be asked, and whose tests a hook follows. */
export function setTestSource(source: TestSource | undefined): void {
  followed = source;
}

/** `undefined` under no test runner. */
export function currentTestFields(): TestFields | undefined {
  // The runners' variables are no sign, because an app that a test starts inherits them.
  const asked = askVitest() ?? askJest() ?? (followed && { running: followed() });
  if (!asked) return hasOtherRunner() ? UNKNOWN : undefined;
  return asked.running ? fieldsOf(asked.running) : UNKNOWN;
}

function fieldsOf({ identity, attempt, name, file }: RunningTest): TestFields {
  const known = numbered.get(identity);
  // A test that is tried again gets a new number, or its calls would count twice.
  if (known && known.attempt === attempt) return known.fields;
  const { sanitizer } = currentSettings();
  const fields = {
    test: ++lastNumber,
    ...(typeof name === 'string' && name !== '' && { testName: sanitizer.label(name) }),
    ...(typeof file === 'string' && { testFile: sanitizer.file(file) }),
  };
  numbered.set(identity, { attempt, fields });
  return fields;
}
