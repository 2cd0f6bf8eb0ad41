/** What the gate says of a run. Each text is one line. */
export interface Verdict {
  /** The gate passes if there is none. */
  readonly failures: readonly string[];
  /** Present when the gate could not see the run. The first failures then say why. */
  readonly blind?: true;
  /** The first says what the gate saw. */
  readonly notes: readonly string[];
  /** The command that accepts the failures, where a baseline can. */
  readonly accept?: string;
}

export function headlineOf({ failures, blind }: Verdict): string {
  if (blind) return 'The gate failed, because it could not see';
  return failures.length > 0 ? 'The gate failed' : 'The gate passed';
}
