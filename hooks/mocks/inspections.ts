import { nextTick, queueMicrotask } from '../../src/shared/builtins';
import { onArrival } from '../patching/arrivals';
import { HTTP_CHANNEL } from '../patching/first-use';
import type { Patches } from '../patching/patches';
import { inspectAtEachPromise, inspectRealms, type RealmState, realms } from './realms';

const TEST_VARIABLES = ['JEST_WORKER_ID', 'VITEST', 'NODE_TEST_CONTEXT', 'MOCHA_WORKER_ID', 'TAP'];
const TEST_PROGRAM = /[\\/](?:_?mocha|jasmine|ava)(?:[\\/]|\.js$|$)|\.(?:test|spec)\.[cm]?[jt]s$/;

/**
 * Shows `inspect` each realm whenever a mock may have been put in place. Under a test runner that is at every
 * promise. Elsewhere it is now, and just after node:http has loaded, because a mock library loads that first.
 */
export function watchForMocks(patches: Patches, inspect: (state: RealmState) => void): void {
  realms.claim(patches, (state) => void inspect(state));
  if (TEST_VARIABLES.some((name) => process.env[name]) || TEST_PROGRAM.test(process.argv[1] ?? ''))
    inspectAtEachPromise(patches);
  onArrival(patches, HTTP_CHANNEL, inspectRealms);
  queueMicrotask(inspectRealms);
  nextTick(inspectRealms);
  inspectRealms();
}
