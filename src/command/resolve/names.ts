// What the command calls a call's service, route and times. This file also runs in the browser.

/** The package of a call that the app made itself. */
export const OWN_CODE = '(app)';

interface Addressed {
  readonly client: string;
  readonly service?: string | undefined;
  readonly method?: string | undefined;
  readonly route?: string | undefined;
  readonly operation?: string | undefined;
  readonly url?: string | undefined;
}

/** An `instrument` batch has no URL, and goes by its name. */
export function serviceOf(event: Addressed): string {
  return event.service ?? event.client;
}

const LOOPBACK = /^(?:localhost|127(?:\.\d+){3}|::1|0\.0\.0\.0|host\.docker\.internal)$/;
/** From here up, Linux hands out ports at random, as to a test's `listen(0)`. macOS and Windows start higher. */
const FIRST_RANDOM_PORT = 32_768;
/** Defaults of local tools in that range: gRPC's examples, and Supabase. */
const FIXED_HIGH_PORTS = new Set([50_051, 50_052, 54_321]);

/** The service in the tables and on the page. A local one on a fixed port has that port: `localhost:4001`. */
export function shownServiceOf(event: Addressed): string {
  const service = serviceOf(event);
  if (event.url === undefined || !(LOOPBACK.test(service) || service.endsWith('.localhost'))) return service;
  const [, address = '', port] = /\/\/(.+:(\d+))$/.exec(originOf(event.url)) ?? [];
  return Number(port) < FIRST_RANDOM_PORT || FIXED_HIGH_PORTS.has(Number(port)) ? address : service;
}

/** `POST dynamodb.us-east-1.amazonaws.com/ GetItem` */
export function subjectOf(event: Addressed): string {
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
