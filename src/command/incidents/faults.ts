// The ways in which an attempt goes wrong. Each is judged apart, so that an everyday 404 cannot hide a 503.
import { GRPC_ERROR, grpcAsHttpStatus } from '../../contract/grpc';
import type { Symptom } from './incident';

export const FAULTS = ['broken', 'denied', 'limited', 'refused'] as const;

/** `broken` is a 5xx or no answer, `denied` a 401 or 403, `limited` a 429, and `refused` any other 4xx. */
export type Fault = (typeof FAULTS)[number];

/** What a stretch of time can be bad for. */
export type Trouble = Fault | 'slow';

/** `name` is a status, an error's code or an outcome. A sampled log's totals tell no more than that. */
export function faultOf(name: string): Fault {
  const status = Number(name) || grpcAsHttpStatus({ name: GRPC_ERROR, code: name });
  if (status === undefined || status >= 500 || status === 408) return 'broken';
  if (status === 429) return 'limited';
  return status === 401 || status === 403 || status === 407 ? 'denied' : 'refused';
}

export function symptomsOf(troubles: Iterable<Trouble>): Symptom[] {
  const symptoms = [...troubles].map((each) => (each === 'slow' || each === 'limited' ? each : 'failing'));
  return [...new Set(symptoms)].sort();
}
