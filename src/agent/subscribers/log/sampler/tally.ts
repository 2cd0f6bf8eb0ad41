import { sumOf } from '../../../../contract/failed-attempts';
import { isFailure } from '../../../../contract/outcomes';
import type { SampledCall } from './call-facts';

/** The calls of one run of a parent that are left out. */
export class Tally {
  calls = 0;
  failures = 0;
  failedAttempts = 0;

  add({ event, earlierFailures }: SampledCall): this {
    const failed = Number(isFailure(event));
    this.calls++;
    this.failures += failed;
    this.failedAttempts += failed + sumOf(earlierFailures);
    return this;
  }
}
