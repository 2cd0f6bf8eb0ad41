/** Of each list below. A parent that runs for days keeps only the latest. */
const REMEMBERED = 256;

export interface WaitedCall {
  readonly id: string;
  readonly startedAt: number;
  /** The first call of its chain, if an SDK has marked this one as a retry. */
  readonly retryOf: string | undefined;
}

type Pause = readonly [from: number, until: number];

/** The pauses between a parent's calls. One that lies between a failure and its retry was the SDK's back-off. */
export class Backoffs {
  /** By the id of a chain's first call, when its latest call failed. */
  readonly #failedAt = new Map<string, number>();
  #pauses: Pause[] = [];

  noteFailure({ id, retryOf }: WaitedCall, at: number): void {
    this.#failedAt.set(retryOf ?? id, at);
    if (this.#failedAt.size > REMEMBERED) this.#failedAt.delete(this.#failedAt.keys().next().value as string);
  }

  notePause(from: number, until: number): void {
    if (this.#failedAt.size > 0 && this.#pauses.push([from, until]) > REMEMBERED) this.#pauses.shift();
  }

  /** The ms of back-off before this retry that no other call has accounted for, up to `latest`. */
  take({ retryOf = '', startedAt }: WaitedCall, latest: number): number {
    const failedAt = this.#failedAt.get(retryOf);
    if (failedAt === undefined) return 0;
    this.#failedAt.delete(retryOf);
    const isBackoff = ([from, until]: Pause): boolean => from >= failedAt && until <= startedAt;
    const taken = this.#pauses.filter(isBackoff);
    this.#pauses = this.#pauses.filter((pause) => !isBackoff(pause));
    return taken.reduce((sum, [from, until]) => sum + Math.max(0, Math.min(until, latest) - from), 0);
  }
}
