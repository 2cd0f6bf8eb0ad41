// Turns lines, in the order of time, into whole calls and runs of parents. It uses nothing but the log.
import { type Draft, EVENT_NAME, type Parent } from '../../contract/event';
import { CALL_TOTALS_EVENT, PARENT_EVENT, PARENT_TOTALS_EVENT } from '../../contract/log/format';
import { PARENT_GRACE_MS } from '../../contract/outcomes';
import type { WholeCall } from '../../contract/whole-calls';
import { round } from '../../shared/round';
import type { LineConsumer } from '../read/line-parser';
import type { Logged, LoggedEvent, LoggedParent, Writer } from '../read/parse';
import { type ResolvedEvent, toCall, toCountedCalls } from './call';
import { type Consumer, type ParentRun, together } from './consumer';
import { Coverage } from './coverage';
import { Expiring } from './expiring';
import { endOf } from './names';
import { Stacks } from './stacks';
import { Work } from './work';

/** A parent takes calls for a while after its end, and the line of such a call comes only when it has ended too. */
const ACTIVE_MS = 2 * PARENT_GRACE_MS;
const MOST_ACTIVE = 30_000;
/** How long a job may make no call and still be the same run. */
const IDLE_MS = 12 * 3_600_000;
const MOST_IDLE = 60_000;
/** A process with no parents holds nothing but its failures, which wait for their retries. */
const LONE_MS = 10 * 60_000;
const MOST_PROCESSES = 10_000;
const MOST_HELD_CALLS = 1000;
const TICK_MS = 1000;

class Run implements ParentRun {
  ending: LoggedParent | undefined;
  work: Work | undefined;
  /** Its lines that are no marked retries, to be compared with the count in its closing line. */
  events = 0;
  /** Whole calls that have been handed on. */
  calls = 0;
  readonly writer: Writer;

  constructor(
    readonly id: string,
    public name: string,
    public startTime: number,
    { instance, app, release, sample, drawn }: Writer,
  ) {
    this.writer = { instance, app, release, sample, drawn } as Writer;
  }

  /** A call may outlast its parent, and then comes after the closing line. */
  get lacks(): number {
    return this.ending ? Math.max(0, (this.ending.calls || 0) - this.events) : 0;
  }
}

export class Resolver implements LineConsumer {
  readonly coverage = new Coverage();
  readonly #consumer: Required<Consumer>;
  readonly #stacks = new Stacks();
  readonly #active = new Expiring<Run>(ACTIVE_MS, MOST_ACTIVE, (run) => this.#onQuiet(run));
  readonly #idle = new Expiring<Run>(IDLE_MS, MOST_IDLE, (run, isEarly) => this.#end(run, isEarly));
  /** By process, the calls that have no parent. */
  readonly #lone = new Expiring<Work>(LONE_MS, MOST_PROCESSES, (work) => this.#release(work, undefined, true));
  readonly #processes = new Map<string | number, { readonly pid: number | undefined; readonly name: string }>();
  #tickAt = 0;

  constructor(consumers: readonly (Consumer | undefined)[]) {
    this.#consumer = together(consumers);
  }

  addLine(logged: Logged, time: number, source: number): void {
    this.advance(time);
    this.coverage.addLine(logged);
    if (logged.event === EVENT_NAME) this.#addEvent(logged, time, source);
    else if (logged.event === PARENT_EVENT) this.#addEnding(logged);
    else if (logged.event === CALL_TOTALS_EVENT) this.#consumer.addCountedCalls(toCountedCalls(logged));
    else if (logged.event === PARENT_TOTALS_EVENT) this.#consumer.addCountedRuns(logged);
    else {
      const event = { ...logged, event: EVENT_NAME, outcome: 'completed', duration: logged.age, attempts: [] } as const;
      this.#consumer.addUnread(event as unknown as ResolvedEvent, this.#resolve(event, source));
    }
  }

  /** Lines do this themselves. It is public for a live log, where time passes between them. */
  advance(time: number): void {
    if (time < this.#tickAt) return;
    this.#tickAt = time + TICK_MS;
    for (const map of [this.#active, this.#idle, this.#lone]) map.advance(time);
    this.#consumer.advance(time);
  }

  /** Once, after the last line. */
  finish(): void {
    this.advance(Number.POSITIVE_INFINITY);
    if (this.#stacks.isFull) this.coverage.limits.add('stacks');
  }

  /** Gives another consumer the calls and runs that are still held, as they would be if the log ended here. */
  peek(consumer: Consumer): void {
    for (const work of this.#lone.values())
      for (const whole of work.peek()) consumer.addCalls?.([toCall(whole, undefined)], undefined, 1);
    for (const run of [...this.#idle.values(), ...this.#active.values()]) {
      const calls = (run.work?.peek() ?? []).map((whole) => toCall(whole, run.name));
      if (calls.length > 0) consumer.addCalls?.(calls, run, 1);
      consumer.endRun?.(run, run.calls + calls.length, 1);
    }
  }

  #addEvent(logged: LoggedEvent, time: number, source: number): void {
    const run = this.#resolve(logged, source);
    const event = logged as ResolvedEvent;
    this.#consumer.addEvent(event, run);
    const work = (run ? run.work : this.#lone.get(event.process)) ?? this.#startWork(event, run);
    work.add(event, time);
    if (run && !event.retryOf) run.events++;
    if (!run || work.wholeCount >= MOST_HELD_CALLS) this.#release(work, run);
    else this.#releaseIfComplete(run);
  }

  #startWork({ process }: ResolvedEvent, run: Run | undefined): Work {
    const work = new Work();
    if (run) run.work = work;
    else this.#lone.set(process, work);
    return work;
  }

  /** Makes the line a `ResolvedEvent`, and gives its run. */
  #resolve(logged: LoggedEvent, source: number): Run | undefined {
    const event = logged as Draft<ResolvedEvent>;
    // Release 0.1.0 had no timings.
    for (const attempt of event.attempts) if (!attempt.timings) Object.assign(attempt, { timings: {} });
    const run = event.parent && this.#runOf(event.parent, event);
    const lateBy = run?.ending ? round(event.startTime - endOf(run.ending)) : 0;
    event.process = this.#processOf(event, source);
    event.stack = this.#stacks.of(event);
    event.isLate = lateBy > 0;
    // In older logs, a timer kept the parent that had started it for ever.
    if (lateBy > PARENT_GRACE_MS) Reflect.deleteProperty(event, 'parent');
    return event.parent && run;
  }

  /** Containers all have pid 1, so a process goes by its instance or host too, or else by its log. */
  #processOf({ instance, hostname, pid }: LoggedEvent, source: number): string {
    const writer = instance ?? hostname ?? source;
    // A string that is used again is hashed only once.
    const known = this.#processes.get(writer);
    if (known && known.pid === pid) return known.name;
    if (this.#processes.size >= MOST_PROCESSES) this.#processes.clear();
    const name = `${writer} ${pid}`;
    this.#processes.set(writer, { pid, name });
    return name;
  }

  #runOf({ id, name }: Parent, line: Writer & { readonly startTime: number }): Run {
    let run = this.#active.get(id);
    if (!run) {
      run = this.#idle.take(id) ?? new Run(id, name, line.startTime, line);
      this.#active.set(id, run);
    }
    if (!run.ending) run.name = name;
    run.startTime = Math.min(run.startTime, line.startTime);
    return run;
  }

  #addEnding(ending: LoggedParent): void {
    const run = this.#runOf(ending, ending);
    run.ending = ending;
    this.#consumer.addEnding(run);
    this.#releaseIfComplete(run);
  }

  /** Nearly every run goes this way, so that its calls are not kept alive. */
  #releaseIfComplete(run: Run): void {
    if (!run.ending || run.lacks > 0 || !run.work || run.work.awaitsRetry) return;
    this.#release(run.work, run);
    run.work = undefined;
  }

  #onQuiet(run: Run): void {
    if (run.ending && run.lacks === 0) {
      this.#end(run, false);
      return;
    }
    // A run that has ended and still lacks calls is most likely from a log that leaves some out.
    if (run.work) this.#release(run.work, run, run.ending !== undefined);
    if (!run.work?.awaitsRetry) run.work = undefined;
    this.#idle.set(run.id, run);
  }

  #end(run: Run, isEarly: boolean): void {
    if (run.work) this.#release(run.work, run, true);
    run.work = undefined;
    if (isEarly && !run.ending) this.coverage.limits.add('parents');
    this.coverage.missingCalls += run.lacks;
    this.#consumer.endRun(run, run.calls, 1);
  }

  #release(work: Work, run: Run | undefined, isLast = false): void {
    if (isLast) work.settle();
    if (work.wasCutShort) this.coverage.limits.add('retries');
    if (work.wholeCount === 0) return;
    const calls = work.takeWhole().map((whole: WholeCall<ResolvedEvent>) => toCall(whole, run?.name));
    if (run) run.calls += calls.length;
    if (run) this.#consumer.addCalls(calls, run, 1);
    else for (const call of calls) this.#consumer.addCalls([call], undefined, 1);
  }
}
