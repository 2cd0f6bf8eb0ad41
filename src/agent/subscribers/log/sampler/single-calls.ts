import type { RequestEvent } from '../../../../contract/event';
import { earlierFailuresOf } from '../../../../contract/failed-attempts';
import { type WholeCall, WholeCalls } from '../../../../contract/whole-calls';
import { type SampledCall, wentWrong, withKind } from './call-facts';
import type { Output } from './output';
import type { Verdict } from './selector';

/** How long a failure waits for a retry, so that the two can be counted as one call. */
const RETRY_WAIT_MS = 35_000;
const MOST_WAITING = 5000;
/** With too many waiting, these waits are tried in turn. */
const SHORTER_WAITS_MS = [8000, 2000, 500, 50, Number.NEGATIVE_INFINITY];

/** Samples calls one by one. A call and its retries are all written, or are counted as one. */
export class SingleCalls {
  readonly #joiner = new WholeCalls<RequestEvent>();
  /** A failure is judged as it comes, so that its line does not wait for a retry. */
  readonly #judged = new WeakMap<RequestEvent, Verdict>();

  constructor(
    private readonly output: Output,
    private readonly judge: (call: SampledCall) => Verdict,
    private readonly count: (call: SampledCall) => void,
  ) {}

  get isWaiting(): boolean {
    return this.#joiner.size > 0;
  }

  add(event: RequestEvent): void {
    const whole = this.#joiner.add(event);
    if (whole) this.#settle(whole);
    else this.#judgeEarly(event);
    if (this.#joiner.size < MOST_WAITING) return;
    for (const wait of SHORTER_WAITS_MS)
      if (this.#joiner.size > MOST_WAITING / 2) this.release(event.startTime + event.duration, wait);
  }

  /** Settles the calls that have waited long enough at this time, or all. */
  release(time = Number.POSITIVE_INFINITY, wait = RETRY_WAIT_MS): void {
    if (this.isWaiting) for (const whole of this.#joiner.take(time - wait)) this.#settle(whole);
  }

  #judgeEarly(event: RequestEvent): void {
    if (event.retryOf === undefined && !wentWrong(event)) return;
    const verdict =
      event.retryOf === undefined
        ? this.judge(withKind({ event, earlierFailures: earlierFailuresOf(event), parts: [event] }))
        : this.output.verdictOnFailure(event.retryOf);
    this.#judged.set(event, verdict);
    if (verdict !== 'counted') this.output.writeCall(event, verdict);
  }

  #settle(whole: WholeCall<RequestEvent>): void {
    const call = withKind(whole);
    const early = call.parts.map((part) => this.#judged.get(part));
    const verdict = early.find(isWritten) ?? early[0] ?? this.judge(call);
    if (verdict === 'counted') this.count(call);
    else
      for (const [index, part] of call.parts.entries())
        if (!isWritten(early[index])) this.output.writeCall(part, verdict);
  }
}

function isWritten(verdict: Verdict | undefined): boolean {
  return verdict === 'kept' || verdict === 'drawn';
}
