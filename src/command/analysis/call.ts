import type { Caller } from '../../contract/event';
import { isFailure } from '../../contract/outcomes';
import type { LoggedEvent } from '../read/parse';
import { type Endings, sumOf } from './attempts';
import type { Rounds } from './rounds';
import type { Block } from './source';

/** One stack from which calls are made. */
export interface CallPlace {
  /** The same for the same frames, and empty in a log without callers. */
  readonly signature: string;
  /** The innermost line of the app's that is no shared helper's, with the dependency that it called. */
  readonly line: Caller | undefined;
  /** The line that stands in a loop, or else `line`. */
  readonly loopLine: Caller | undefined;
  /** `loopLine` as text. */
  readonly loopKey: string;
  /** The kinds of loop around its frames, innermost first. `undefined` where the source is not at hand. */
  readonly loops: readonly Block['kind'][] | undefined;
  /** Why its innermost loop goes round, where the source settles that. */
  readonly rounds: Rounds | undefined;
  /** Whether a file on its stack has told axios to retry writes. */
  readonly axiosRetriesWrites: boolean;
  /** Whether its source speaks of webhooks or their receivers. */
  readonly delivers: boolean;
  /** Whether a function on its stack has called itself. */
  readonly recurses: boolean;
  /** The test that it stands in, with the test's own line. Its `key` is absent if that code runs for many tests. */
  readonly test: { readonly key: string | undefined; readonly line: string } | undefined;
}

/** A piece of work. */
export interface Unit {
  /** The same for the calls of one piece of work. */
  readonly id: string;
  /** `process` is for a script, whose calls have neither parent nor test. */
  readonly kind: 'parent' | 'test' | 'process';
}

/** An event as the analysis sees it. */
export interface ReportedCall extends LoggedEvent {
  readonly process: string;
  readonly place: CallPlace;
  /** The piece of work that it is judged within. `undefined` where that is not known. */
  readonly unit: Unit | undefined;
  /** It started after its parent had ended. It may be another's, as in a callback of a database's pool. */
  readonly isLate: boolean;
  /** The event's own route. In `route`, the report may have folded words. */
  readonly ownRoute: string | undefined;
  /** How its attempts failed, apart from the failure that the call itself ended with. */
  readonly earlierFailures: Readonly<Endings> | undefined;
}

type Target = Pick<LoggedEvent, 'client' | 'service' | 'method' | 'route' | 'operation'>;

/** An `instrument` batch has no URL, and goes by its name. */
export function serviceOf(event: Target): string {
  return event.service ?? event.client;
}

const LOOPBACK = /^(?:(?:.+\.)?localhost|127(?:\.\d+){3}|::1|0\.0\.0\.0|host\.docker\.internal)$/;
/** From here up, Linux hands out ports at random, as to a test's `listen(0)`. macOS and Windows start higher. */
const FIRST_RANDOM_PORT = 32_768;
/** Defaults of local tools in that range: gRPC's examples, and Supabase. */
const FIXED_HIGH_PORTS = new Set([50_051, 50_052, 54_321]);

/** The service in the tables and on the page. A local one on a fixed port has that port: `localhost:4001`. */
export function shownServiceOf(event: Target & Pick<LoggedEvent, 'url'>): string {
  const service = serviceOf(event);
  if (event.url === undefined || !LOOPBACK.test(service)) return service;
  const [, address = '', port] = /\/\/(.+:(\d+))$/.exec(originOf(event.url)) ?? [];
  return Number(port) < FIRST_RANDOM_PORT || FIXED_HIGH_PORTS.has(Number(port)) ? address : service;
}

/** The same for requests with the same credentials. Empty in a log that does not tell. */
export function credentialsOf({ attempts }: ReportedCall): string {
  const digest = attempts[0]?.headersDigest;
  return typeof digest === 'string' ? digest.slice(0, digest.indexOf('.')) : '';
}

export function failedAttemptsOf(call: ReportedCall): number {
  return sumOf(call.earlierFailures) + Number(isFailure(call));
}

/** `POST dynamodb.us-east-1.amazonaws.com/ GetItem` */
export function subjectOf(event: Target): string {
  return `${event.method ?? ''} ${serviceOf(event)}${event.route ?? ''} ${event.operation ?? ''}`.trim();
}

export function endOf({ startTime, duration }: { readonly startTime: number; readonly duration: number }): number {
  return startTime + duration;
}

export function originOf(url: string): string {
  const pathAt = url.indexOf('/', url.indexOf('//') + 2);
  return pathAt === -1 ? url : url.slice(0, pathAt);
}

const RESOURCE = /^(?:\/(?:api|rest|v?\d[\w.-]*)(?=\/))*(\/[^/]*)/;

/** The first segment that names something: `/orders` of `/api/v2/orders/:id/items`. */
export function resourceOf(route: string): string {
  return RESOURCE.exec(route)?.[1] ?? '';
}
