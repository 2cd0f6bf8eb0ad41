import type { Change } from './comparison';
import type { Row } from './joined';

/** A change, with what it takes to put it in its place among the others. */
export interface Found {
  readonly change: Change;
  readonly row?: Row | undefined;
  /** How much it matters among those of its kind: the calls, failures or ms that it adds or saves. */
  readonly weight: number;
  cause?: Found | undefined;
}

/** What a test of failures or time gives. `passing` is a difference that is beyond chance, but only for part of the time. */
export type Verdict = Found | 'passing' | 'same' | 'few';

export const isFound = (verdict: Verdict): verdict is Found => typeof verdict === 'object';
