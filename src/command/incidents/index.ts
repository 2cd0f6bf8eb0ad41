// Tells when a service did much worse than it usually does in a log, in one pass and in bounded memory.
//
//   recorder ─► timelines of slices ─► stretches ─► join ─► figures
import type { WordRoutes } from '../aggregate/word-routes';
import type { LoggedParentTotals, Writer } from '../read/parse';
import { asideOf } from '../resolve/aside';
import { type Call, type CountedCalls, type ResolvedEvent, textOf, unjoinedCall } from '../resolve/call';
import type { Consumer, ParentRun } from '../resolve/consumer';
import { sampleOf } from '../resolve/coverage';
import type { Field, Filtered } from '../select/filter';
import { OF_A_RUN, Selection } from '../select/selection';
import { toIncident } from './figures';
import type { IncidentReport } from './incident';
import { type Joined, joinOfService, joinServices, together } from './join';
import { Recorder } from './recorder';
import type { Route } from './routes';
import { lengthOf, overlaps, type Slice, spanOf } from './slice';
import { stretchesOf } from './stretches';
import { failingThroughout } from './throughout';

/** A term on how a call went, such as `status:failed`, would leave nothing usual to compare with. */
const OF_TOTALS: readonly Field[] = ['service', 'route', 'method', 'operation', 'client', 'package', ...OF_A_RUN];
/** A sampled log writes a minute's totals this soon after its end. */
const TOTALS_DELAY_MS = 15_000;
const MINUTE = 60_000;

export class Incidents implements Consumer {
  readonly #recorder = new Recorder();
  /** These three cover all time, since what is usual may lie outside the stretch that was asked about. */
  readonly #ofCalls: Selection;
  readonly #ofSampledCalls: Selection;
  readonly #ofRuns: Selection;
  /** Epoch ms of the latest start among a sampled log's written calls, and among its totals. */
  #lastWritten = 0;
  #lastCounted = 0;

  constructor(private readonly selection: Selection) {
    this.#ofCalls = new Selection(selection.only([...OF_TOTALS, 'caller']).terms);
    this.#ofSampledCalls = new Selection(selection.only(OF_TOTALS).terms);
    this.#ofRuns = new Selection(selection.only(OF_A_RUN).terms);
  }

  addEvent(event: ResolvedEvent, run: ParentRun | undefined): void {
    if (sampleOf(event) !== undefined) this.#lastWritten = Math.max(this.#lastWritten, event.startTime);
    if (isJudged(event) && (this.#ofCalls.isAll || this.#accepts(unjoinedCall(event, run))))
      this.#recorder.addEvent(event, run);
  }

  addCalls(calls: readonly Call[]): void {
    for (const call of calls)
      if (isJudged(call.event) && (this.#ofCalls.isAll || this.#accepts(call))) this.#recorder.addCall(call);
  }

  addEnding(run: ParentRun): void {
    if (!run.ending?.minLevel && this.#acceptsRun(run.ending?.name, run.writer)) this.#recorder.addRun(run);
  }

  addCountedCalls(counted: CountedCalls): void {
    this.#lastCounted = Math.max(this.#lastCounted, counted.totals.lastStartTime);
    if (!counted.mocked && this.#ofSampledCalls.holdsFor(counted)) this.#recorder.addCountedCalls(counted);
  }

  addCountedRuns(totals: LoggedParentTotals): void {
    if (this.#acceptsRun(totals.name, totals)) this.#recorder.addCountedRuns(totals);
  }

  /** It may be called at any time. */
  list(words: WordRoutes): IncidentReport {
    const services = this.#recorder.routes.shown(words).map((routes) => routes.map((route) => this.#settled(route)));
    const logLength = lengthOf(spanOf(services.flat().map(({ slices }) => spanOf(slices))));
    const ofServices = services.map((routes) => joinOfService(stretchesOf(routes, logLength), logLength));
    const incidents = joinServices(ofServices.flat());
    const failing = services
      .map((routes, index) => together(failingThroughout(routes, ofServices[index] ?? [])))
      .filter(({ stretches }) => stretches.length > 0)
      .sort((a, b) => wrongIn(b) - wrongIn(a));
    const { since: start, until: end } = this.selection;
    const isAsked = (joined: Joined): boolean => overlaps(joined, { start, end });
    const { parents } = this.#recorder;
    return {
      incidents: incidents.filter(isAsked).map((joined) => toIncident(joined, incidents, parents)),
      failingThroughout: failing.filter(isAsked).map((joined) => toIncident(joined, [joined], parents)),
    };
  }

  /** Whether the stretch that was asked about has calls that are too late in a sampled log to be judged. */
  get hasUnjudgedEnd(): boolean {
    const { since, until } = this.selection;
    return this.#lastWritten >= Math.max(this.#openFrom, since) && until > this.#openFrom;
  }

  /** Until a minute's totals have come, a sampled log shows little but its failures. After a SIGKILL they never come. */
  get #openFrom(): number {
    const minuteOf = (time: number): number => Math.floor(time / MINUTE) * MINUTE;
    return Math.max(minuteOf(this.#lastCounted) + MINUTE, minuteOf(this.#lastWritten - TOTALS_DELAY_MS));
  }

  #settled(route: Route): Route {
    if (this.#lastWritten === 0) return route;
    const openFrom = this.#openFrom;
    const isOpen = ({ start }: Slice): boolean => start >= openFrom && start <= this.#lastWritten;
    const settled = (slices: readonly Slice[]): Slice[] => slices.filter((slice) => !isOpen(slice));
    for (const values of Object.values(route.places))
      for (const [value, slices] of values) values.set(value, settled(slices));
    return { ...route, slices: settled(route.slices) };
  }

  #accepts(call: Call): boolean {
    return (sampleOf(call.event) === undefined ? this.#ofCalls : this.#ofSampledCalls).accepts(call);
  }

  #acceptsRun(parent: string | undefined, writer: Writer): boolean {
    if (this.#ofRuns.isAll) return true;
    const [app, release, instance] = [writer.app, writer.release, writer.instance].map(textOf);
    return this.#ofRuns.holdsFor({ parent, app, release, instance } as Filtered);
  }
}

/** A log at a level above `info` lacks the calls that went well. */
function isJudged(event: ResolvedEvent): boolean {
  return !event.mocked && event.minLevel === undefined && asideOf(event) === undefined;
}

function wrongIn({ stretches }: Joined): number {
  return stretches.reduce((sum, { wrong }) => sum + wrong, 0);
}
