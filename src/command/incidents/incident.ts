// What a report says of incidents. These types are public, as `report --json` prints them.

/** `limited` is a 429. */
export type Symptom = 'failing' | 'slow' | 'limited';

/** One route during an incident. Times are in ms, and shares go from 0 to 1. */
export interface IncidentRoute {
  readonly service: string;
  readonly method: string;
  readonly route: string;
  readonly operation?: string;
  readonly symptoms: readonly Symptom[];
  /** Its attempts during the incident, retries included. */
  readonly attempts: number;
  /** How many of them failed, by status or error code. Everyday failures of another kind, such as 404, are left out. */
  readonly failures: Readonly<Record<string, number>>;
  /** The share of attempts that fail in those ways outside incidents. Absent if it was not called then. */
  readonly usualFailureShare?: number;
  /** Calls that had a failed attempt and still succeeded. */
  readonly savedByRetries: number;
  /** Of its attempts' times, during the incident and outside. Absent if no attempt was answered. */
  readonly median?: number;
  readonly usualMedian?: number;
  /** For a slow route, the phase that grew most. */
  readonly phase?: 'queue' | 'dns' | 'connect' | 'tls' | 'wait' | 'download';
}

/** An incoming route or a job that called one of an incident's routes. The figures are of all its runs in that time. */
export interface IncidentParent {
  readonly name: string;
  readonly count: number;
  /** Its own responses, by status. A job has none. */
  readonly statuses: Readonly<Record<string, number>>;
  /** Runs that answered with a status from 400 up, or threw, by that status or `threw`. Only kinds that grew are here. */
  readonly failures: Readonly<Record<string, number>>;
  /** Of its own times in ms, during the incident and outside. */
  readonly median?: number;
  readonly usualMedian?: number;
}

/** A stretch of time in which a service, or one of its routes, did much worse than it usually does in the log. */
export interface Incident {
  /** Several, if they went wrong and recovered together. */
  readonly services: readonly string[];
  readonly symptoms: readonly Symptom[];
  /** Epoch ms of the start of the first attempt that went wrong, and of the last. */
  readonly startTime: number;
  readonly endTime: number;
  /** More than 1 if it recovered in between. The figures leave out those pauses. */
  readonly episodes: number;
  /** Present if the log does not show a recovery. */
  readonly ongoing?: true;
  /** Present if the other instances, addresses or releases did well. The routes' figures are then of this one alone. */
  readonly confinedTo?: { readonly instance?: string; readonly address?: string; readonly release?: string };
  /** The worst hit first. */
  readonly routes: readonly IncidentRoute[];
  readonly parents: readonly IncidentParent[];
}

/** The part of a report that tells what went wrong, and when. */
export interface IncidentReport {
  /** In the order of time. */
  readonly incidents: readonly Incident[];
  /** Services with a route that fails from its first call to its last. It has no usual state, so this is no incident. */
  readonly failingThroughout: readonly Incident[];
}
