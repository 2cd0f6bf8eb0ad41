// Tallies by kind and by time. When they grow too many, neighbours in time are merged.

/** Each divides the next, so a cell of one width lies within a cell of any larger one. All start from the epoch. */
const WIDTHS = [10, 100, 500, 1000, 2000, 10_000, 30_000, 60_000, 120_000, 600_000, 1_800_000, 3_600_000];
/** One cell for all time. */
export const TIMELESS = 2 ** 53;

export const widerThan = (width: number): number => WIDTHS.find((other) => other > width) ?? 2 * width;

export interface Mergeable<Tally> {
  merge(other: Tally): void;
}

export class Grid<Kind, Tally extends Mergeable<Tally>> {
  /** For each kind, its cells by the epoch ms at which they start. */
  readonly rows = new Map<Kind, Map<number, Tally>>();
  #size = 0;

  /** `budget` is how many cells it may hold besides two for each kind. */
  constructor(
    private readonly newTally: () => Tally,
    public width: number,
    private readonly budget: number,
  ) {}

  at(kind: Kind, time: number): Tally {
    let tally = this.rows.get(kind)?.get(time - (time % this.width));
    if (tally) return tally;
    while (this.#size >= this.budget + 2 * this.rows.size && this.width < TIMELESS) this.widen(widerThan(this.width));
    const row = this.rows.get(kind) ?? new Map<number, Tally>();
    const start = time - (time % this.width);
    this.rows.set(kind, row);
    tally = row.get(start);
    if (!tally) this.#size++;
    tally ??= this.newTally();
    row.set(start, tally);
    return tally;
  }

  /** `width` must be a multiple of the present one. */
  widen(width: number): void {
    if (width <= this.width) return;
    this.width = width;
    this.regroup((kind) => kind);
  }

  /** Merges the rows of the kinds for which `to` gives the same one. */
  regroup(to: (kind: Kind) => Kind): void {
    const rows = [...this.rows];
    this.rows.clear();
    this.#size = 0;
    for (const [old, cells] of rows) {
      const kind = to(old);
      const row = this.rows.get(kind) ?? new Map<number, Tally>();
      this.rows.set(kind, row);
      for (const [time, tally] of cells) {
        const start = time - (time % this.width);
        const known = row.get(start);
        if (known) known.merge(tally);
        else row.set(start, tally);
        if (!known) this.#size++;
      }
    }
  }

  /** Each cell, in no order. */
  *cells(): Iterable<readonly [kind: Kind, start: number, tally: Tally]> {
    for (const [kind, row] of this.rows) for (const [start, tally] of row) yield [kind, start, tally];
  }
}
