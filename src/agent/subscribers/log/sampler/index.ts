// The sampled log. Each call and each parent is either written, or counted in the totals.
// A parent's calls are held until it ends, and then it is judged whole. A call with no parent is judged by itself.
import { type EndedParent, EVENT_NAME, type Parent, type RequestEvent } from '../../../../contract/event';
import type { Entry } from '../../../../contract/log/entry';
import { PARENT_EVENT } from '../../../../contract/log/format';
import { WholeCalls } from '../../../../contract/whole-calls';
import { clearInterval, setInterval } from '../../../../shared/builtins';
import { epochOffset, now } from '../../../../shared/clock';
import { isExiting } from '../../../runtime/sudden-end';
import { isolate } from '../../../runtime/warn';
import type { Sink } from '../sink';
import { type SampledCall, withKind } from './call-facts';
import { EndedRuns } from './ended-runs';
import { LongRuns } from './long-runs';
import { Output } from './output';
import { Selector, type Verdict } from './selector';
import { SingleCalls } from './single-calls';
import { Tally } from './tally';

const TICK_MS = 5000;
const LONGEST_HOLD_MS = 60_000;
/** In calls. */
const MOST_HELD_OF_ONE = 1000;
const MOST_HELD = 10_000;

interface SamplerOptions {
  readonly share: number;
  /** Runs the work of the sampler's timer so that requests of the sink are not reported. */
  readonly quietly: (work: () => void) => void;
  /** Epoch ms. */
  readonly clock?: () => number;
}

export class Sampler implements Sink {
  readonly #clock: () => number;
  readonly #selector: Selector;
  readonly #output: Output;
  readonly #timer: NodeJS.Timeout;
  readonly #lone: SingleCalls;
  readonly #long: LongRuns;
  readonly #ended: EndedRuns;
  /** By the parent's id, oldest first. */
  readonly #held = new Map<string, { readonly since: number; readonly events: RequestEvent[] }>();
  #heldEvents = 0;
  #hasFlushedAtExit = false;

  constructor(
    private readonly sink: Sink,
    { share, quietly, clock = epochNow }: SamplerOptions,
  ) {
    this.#clock = clock;
    this.#selector = new Selector(share, clock);
    this.#output = new Output(sink);
    this.#long = new LongRuns(this.#output, this.#selector, clock);
    this.#ended = new EndedRuns(this.#output);
    this.#lone = new SingleCalls(
      this.#output,
      (call) => this.#selector.judgeCall(call),
      (call) => this.#output.totals.addCall(call, undefined),
    );
    // It starts now, so that a logger never takes the totals for lines of whichever request came first.
    this.#timer = setInterval(() => isolate(this, 'The log', quietly, () => this.tick()), TICK_MS).unref();
  }

  write(entry: Entry): void {
    if (entry.event === PARENT_EVENT) this.#endParent(entry.fields);
    else if (entry.event !== EVENT_NAME) {
      if (this.#selector.admitsNotice()) this.#output.write(entry);
    } else if (entry.fields.parent) this.#addToParent(entry.fields.parent, entry.fields);
    else this.#lone.add(entry.fields);
    // The app's own `exit` listeners can come after the agent's last flush.
    if (this.#hasFlushedAtExit) this.#settleAll();
  }

  /** Writes what has waited long enough. A minute's totals wait one tick more, for the calls that straddle its end. */
  tick(): void {
    const time = this.#clock();
    for (const [id, { since }] of this.#held) if (Math.abs(time - since) >= LONGEST_HOLD_MS) this.#stopHolding(id);
    for (const waiting of [this.#lone, this.#long, this.#ended]) waiting.release(time);
    this.#output.writeTotals(time, time - TICK_MS);
  }

  flush(appGoesOn?: boolean): unknown {
    this.#hasFlushedAtExit = isExiting();
    this.#settleAll();
    return this.sink.flush(appGoesOn);
  }

  close(): void {
    clearInterval(this.#timer);
    this.sink.close();
  }

  #settleAll(): void {
    for (const id of this.#held.keys()) this.#stopHolding(id);
    for (const waiting of [this.#lone, this.#long, this.#ended]) waiting.release(undefined);
    this.#output.writeTotals();
  }

  #addToParent(parent: Parent, event: RequestEvent): void {
    const { id } = parent;
    const events = this.#held.get(id)?.events;
    if (events) events.push(event);
    else if (this.#long.has(id)) {
      this.#long.add(parent, event);
      return;
    } else if (this.#ended.takes(id, event)) return;
    else this.#held.set(id, { since: this.#clock(), events: [event] });
    this.#heldEvents++;
    if (events?.length === MOST_HELD_OF_ONE) this.#stopHolding(id);
    else if (this.#heldEvents > MOST_HELD) this.#stopHolding(this.#held.keys().next().value as string);
  }

  #takeHeld(id: string): RequestEvent[] {
    // The list is emptied, because a busy Map's discarded tables keep their values alive for long.
    const events = this.#held.get(id)?.events.splice(0) ?? [];
    this.#held.delete(id);
    this.#heldEvents -= events.length;
    return events;
  }

  #stopHolding(id: string): void {
    const events = this.#takeHeld(id);
    this.#long.begin(events.at(-1)?.parent as Parent, events);
  }

  #endParent(parent: EndedParent): void {
    const events = this.#takeHeld(parent.id);
    const verdict = events.length > 0 ? this.#settleWhole(parent, events) : this.#long.end(parent);
    if (verdict !== 'counted') this.#output.write({ event: PARENT_EVENT, fields: parent, drawn: verdict === 'drawn' });
    this.#ended.remember(parent, verdict);
  }

  #settleWhole(parent: EndedParent, events: readonly RequestEvent[]): Verdict {
    const calls = joined(events);
    const verdict = this.#selector.judgeParent(parent, calls);
    if (verdict === 'counted') {
      const tally = new Tally();
      for (const call of calls) {
        this.#output.totals.addCall(call, parent);
        tally.add(call);
      }
      this.#output.totals.addRun(parent, tally);
    } else for (const event of events) this.#output.writeCall(event, verdict);
    return verdict;
  }
}

function joined(events: readonly RequestEvent[]): SampledCall[] {
  const joiner = new WholeCalls<RequestEvent>();
  const calls: SampledCall[] = [];
  for (const event of events) {
    const whole = joiner.add(event);
    if (whole) calls.push(withKind(whole));
  }
  return joiner.size === 0 ? calls : [...calls, ...joiner.take().map(withKind)];
}

function epochNow(): number {
  const time = now();
  return time + epochOffset(time);
}
