/** How many lines may be written at once, and how many more each minute allows. */
interface Rate {
  readonly burst: number;
  readonly perMinute: number;
}

/** A token bucket. A parent is written whole, so it may overdraw the budget, though by no more than one burst. */
export class LineBudget {
  #left: number;
  #refilledAt: number | undefined;

  constructor(private readonly rate: Rate) {
    this.#left = rate.burst;
  }

  /** `time` is in ms. */
  leftAt(time: number): number {
    const earned = (Math.max(0, time - (this.#refilledAt ?? time)) / 60_000) * this.rate.perMinute;
    this.#left = Math.min(this.rate.burst, this.#left + earned);
    this.#refilledAt = time;
    return this.#left;
  }

  spend(lines: number): void {
    this.#left = Math.max(-this.rate.burst, this.#left - lines);
  }
}

/** Takes the lines from each budget, unless one of them is spent. Returns whether it did. */
export function charge(lines: number, time: number, ...budgets: LineBudget[]): boolean {
  if (budgets.some((budget) => budget.leftAt(time) < 1)) return false;
  for (const budget of budgets) budget.spend(lines);
  return true;
}
