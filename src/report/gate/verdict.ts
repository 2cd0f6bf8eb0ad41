/** What the gate says of a run. Each text is one line. */
export interface Verdict {
  /** The gate passes if there is none. */
  readonly failures: readonly string[];
  readonly notes: readonly string[];
  /** The command that accepts the failures, where a baseline can. */
  readonly accept?: string;
}
