/** What the gate says of a run. Each text is one line. */
export interface Verdict {
  /** The gate passes if there is none. */
  readonly failures: readonly string[];
  /** Present when the gate could not see the run. The first failures then say why. */
  readonly blind?: true;
  /** Present when the gate has judged only a part of what the command would do. It changes no exit code. */
  readonly incomplete?: 'command-failed' | 'partly-blind' | 'no-calls';
  /** The first says what the gate saw. */
  readonly notes: readonly string[];
  /** The command that accepts the failures, where a baseline can. It only adds. */
  readonly accept?: string;
  /** That command for each shell in which it must be spelled in another way. */
  readonly acceptElsewhere?: readonly { readonly shell: string; readonly command: string }[];
}

const INCOMPLETE_HEADLINES = {
  'command-failed': 'The command failed, so the gate checked only the calls that it got to make',
  'partly-blind': 'The gate could not see every call, and found nothing wrong with those that it saw',
  'no-calls': 'The gate saw no call to check',
} as const;

export function headlineOf({ failures, blind, incomplete }: Verdict): string {
  if (blind && incomplete === 'command-failed') return 'The command failed, and the gate could not see';
  if (blind) return 'The gate failed, because it could not see';
  if (failures.length > 0)
    return incomplete === 'command-failed' ? 'The gate failed, and so did the command' : 'The gate failed';
  return incomplete ? INCOMPLETE_HEADLINES[incomplete] : 'The gate passed';
}
