import type { LoggedEvent } from '../read/parse';

/** An event as the analysis sees it. */
export interface Call extends LoggedEvent {
  readonly process: string;
  /** What it is judged within: its parent, or else its process. */
  readonly unit: string;
}

type Target = Pick<LoggedEvent, 'client' | 'service' | 'method' | 'route' | 'operation'>;

/** An `instrument` batch has no URL, and goes by its name. */
export function serviceOf(event: Target): string {
  return event.service ?? event.client;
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
