// Calls that are not the app's: they stay in the tables, but are no destination and give no finding.
import type { LoggedEvent } from '../read/parse';

/** What `run` writes into the `aside` field of such a call's line. */
export type Aside = 'own-app' | 'package-manager';

type Judged = Pick<LoggedEvent, 'url' | 'caller' | 'mocked'> & { readonly aside?: string };

/** Libraries whose one job is to send a test's requests to the app under test. */
const TEST_CLIENT = /^(?:supertest(?:-[\w-]+)?|superwstest|chai-http|pactum|frisby|hippie|axiosist|@japa\/api-client)$/;
const THIS_MACHINE =
  /^\w+:\/\/(?:(?:[^/:]+\.)?localhost|127(?:\.\d+){3}|0\.0\.0\.0|\[::(?:1|ffff:7f[\da-f:]+)?\])(?:[:/]|$)/;

export function isOnThisMachine(url: string | undefined): boolean {
  return THIS_MACHINE.test(url ?? '');
}

/** A request by supertest is known by its caller, so it is also found in a log that `run` did not write. */
export function asideOf({ aside, url, caller, mocked }: Judged): Aside | undefined {
  if (aside === 'own-app' || aside === 'package-manager') return aside;
  return caller?.package && TEST_CLIENT.test(caller.package) && isOnThisMachine(url) && !mocked ? 'own-app' : undefined;
}
