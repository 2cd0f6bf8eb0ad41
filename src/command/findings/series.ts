// Calls of one kind that follow each other, for the findings about many calls where one would do.
import { Recent } from '../../shared/recent';
import { endOf } from '../resolve/names';
import type { ReportedCall } from './call';
import { REMEMBERED } from './finding';

export class Series {
  /** Set once there are enough calls to report. Most series stay short, and so keep no call alive. */
  call: ReportedCall | undefined;
  calls = 0;
  startTime = Number.POSITIVE_INFINITY;
  endTime = 0;
  /** Whether a call started before the one before it had ended. */
  hasOverlap = false;

  add(call: ReportedCall): void {
    this.calls++;
    this.hasOverlap ||= call.startTime < this.endTime;
    this.startTime = Math.min(this.startTime, call.startTime);
    this.endTime = Math.max(this.endTime, endOf(call));
  }
}

/** Keeps series by key, and hands on each that has a `call` when it is over. */
export class OpenSeries<Kind extends Series> {
  readonly #open = new Recent<Kind>(REMEMBERED, (series) => this.#close(series));

  constructor(private readonly onOver: (series: Kind, call: ReportedCall) => void) {}

  /** The series that the next call belongs to: the open one if it `goesOn`, or else a new one. */
  next(key: string, goesOn: (series: Kind) => boolean, start: () => Kind): Kind {
    let series = this.#open.get(key);
    if (!series || !goesOn(series)) {
      if (series) this.#close(series);
      series = start();
    }
    this.#open.set(key, series);
    return series;
  }

  finish(): void {
    this.#open.clear();
  }

  #close(series: Kind): void {
    if (series.call) this.onOver(series, series.call);
  }
}
