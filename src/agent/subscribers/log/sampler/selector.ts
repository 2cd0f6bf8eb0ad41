// Chooses which parents and lone calls a sampled log writes.
import type { EndedParent } from '../../../../contract/event';
import { Recent } from '../../../../shared/recent';
import { addFailures, type SampledCall } from './call-facts';
import { charge, LineBudget } from './line-budget';

/** Each reason has its own limit, so that an outage, a slow spell or endless new routes crowd out no other. */
const RATES = {
  /** For each service and way of failing, so that an everyday 404 leaves room for a rare 503. */
  eachFailure: { burst: 200, perMinute: 10 },
  /** In place of that, for a 4xx status, which many apps get all day. */
  eachRefusal: { burst: 100, perMinute: 3 },
  allFailures: { burst: 1000, perMinute: 100 },
  first: { burst: 300, perMinute: 20 },
  unusual: { burst: 200, perMinute: 10 },
};
const FIRST_FEW = 3;
/** After the first few, one of each kind is written this often, so that any part of a long log has an example. */
const EXAMPLE_EVERY_MS = 3_600_000;
const REMEMBERED_KINDS = 2000;
/** What is usual follows about this many of the latest values. */
const MEMORY = 500;
const LEAST_SLOWER_MS = 50;
const LEAST_MORE_CALLS = 2;

/** `kept` is written for a reason, and `drawn` by chance. */
export type Verdict = 'kept' | 'drawn' | 'counted';

/** The moving mean and variance of a measure's logarithm. Times are skewed, and their logarithms much less so. */
class Usual {
  #count = 0;
  #mean = 0;
  #variance = 0;

  /** Adds the value. Returns whether it was three deviations above the usual, twice as large, and `margin` more. */
  add(value: number, margin: number): boolean {
    const distance = Math.log1p(value) - this.#mean;
    const isFar = this.#count >= FIRST_FEW && distance > 0 && distance ** 2 > 9 * this.#variance;
    const usual = isFar ? Math.round(Math.expm1(this.#mean)) : Number.POSITIVE_INFINITY;
    const weight = 1 / Math.min(++this.#count, MEMORY);
    this.#mean += weight * distance;
    this.#variance = (1 - weight) * (this.#variance + weight * distance ** 2);
    return value >= Math.max(2 * usual, usual + margin);
  }
}

/** What is known of the parents with one name and status, or of the lone calls of one kind. */
class History {
  readonly duration = new Usual();
  readonly calls = new Usual();
  examples = 0;
  exampleAt = 0;
}

export class Selector {
  readonly #histories = new Recent<History>(REMEMBERED_KINDS);
  /** When each kind of call was last written for a reason. */
  readonly #callExamples = new Recent<number>(REMEMBERED_KINDS);
  readonly #failures = new Recent<LineBudget>(REMEMBERED_KINDS);
  readonly #allFailures = new LineBudget(RATES.allFailures);
  readonly #first = new LineBudget(RATES.first);
  readonly #unusual = new LineBudget(RATES.unusual);

  /** `clock` gives ms. */
  constructor(
    private readonly share: number,
    private readonly clock: () => number,
  ) {}

  judgeParent(parent: EndedParent, calls: readonly SampledCall[]): Verdict {
    const { name, status = 0, duration, failed, traceId, id } = parent;
    const failures = failed || status >= 500 ? [`own ${status}`] : [];
    return this.#hasReason(`${name} ${status}`, duration, calls, failures) ? 'kept' : this.#draw(traceId ?? id);
  }

  /** Calls with the same `id` are all drawn, or none is. */
  judgeCall(call: SampledCall, id = call.event.id ?? String(call.event.startTime)): Verdict {
    return this.#hasReason(call.kind, call.event.duration, [call], []) ? 'kept' : this.#draw(id);
  }

  /** For a line that says that a call hangs, or was never read. */
  admitsNotice(): boolean {
    return charge(1, this.clock(), this.#unusual);
  }

  #draw(id: string): Verdict {
    return fractionOf(id) < this.share ? 'drawn' : 'counted';
  }

  #hasReason(kind: string, duration: number, calls: readonly SampledCall[], failures: string[]): boolean {
    const time = this.clock();
    const history = this.#histories.getOrMake(kind, newHistory);
    const isSlow = history.duration.add(duration, LEAST_SLOWER_MS);
    const hasMany = history.calls.add(calls.length, LEAST_MORE_CALLS);
    let isFirst = history.examples < FIRST_FEW || time - history.exampleAt >= EXAMPLE_EVERY_MS;
    let lines = 0;
    for (const call of calls) {
      addFailures(failures, call);
      isFirst ||= time - (this.#callExamples.get(call.kind) ?? Number.NEGATIVE_INFINITY) >= EXAMPLE_EVERY_MS;
      lines += call.parts.length;
    }
    const isKept =
      failures.some((failure) =>
        charge(lines, time, this.#failures.getOrMake(failure, newBudget), this.#allFailures),
      ) ||
      (isFirst && charge(lines, time, this.#first)) ||
      ((isSlow || hasMany) && charge(lines, time, this.#unusual));
    if (!isKept) return false;
    history.examples++;
    history.exampleAt = time;
    for (const call of calls) this.#callExamples.set(call.kind, time);
    return true;
  }
}

const newHistory = (): History => new History();
const newBudget = (failure: string): LineBudget =>
  new LineBudget(/ 4\d\d$/.test(failure) ? RATES.eachRefusal : RATES.eachFailure);

/**
 * An even spread of ids from 0 to 1: FNV-1a, mixed by the last step of MurmurHash3. Services on different releases
 * keep the same traces only as long as this stays as it is.
 */
function fractionOf(id: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < id.length; at++) hash = Math.imul(hash ^ id.charCodeAt(at), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return ((hash ^ (hash >>> 16)) >>> 0) / 2 ** 32;
}
