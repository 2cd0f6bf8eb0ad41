// How much of a run the gate saw, in sentences.
import { countOf } from '../wording';
import { type CallCounts, MAX_DESTINATIONS } from './destination';

/** What is known of a run besides its calls. */
export interface Visibility {
  /** Why calls cannot have been seen, as when the agent turned itself off. Each is a sentence, and fails the gate. */
  readonly faults: readonly string[];
  /** Mocks that answer before the agent can see the call, such as `axios-mock-adapter`. */
  readonly unseenMocks: readonly string[];
  /** Why some calls may be missing, as when a process outlived the command. Each is a sentence. */
  readonly gaps: readonly string[];
  /** The package managers and task runners that took part, such as `turbo`. */
  readonly taskRunners?: readonly string[];
}

export interface Blindness {
  /** Each fails the gate. */
  readonly causes: readonly string[];
  readonly warnings: readonly string[];
}

const VISIBLE_MOCKS = "nock, msw, fetch-mock and undici's mocks are seen.";
/** A spy on `axios.get`, or a fake `fetch` that is passed as an argument, leaves no trace. */
export const MAY_BE_HIDDEN = `If these tests do make calls, the gate has not checked them. A mock may hide them: ${VISIBLE_MOCKS}`;

export function blindnessOf(visibility: Visibility, { judged, overflow }: CallCounts): Blindness {
  const causes = [...visibility.faults];
  if (overflow > 0)
    causes.push(
      `The run has more than ${countOf(MAX_DESTINATIONS, 'destination')}, and ${countOf(overflow, 'call')} went to those beyond. Fold their routes with a host rule.`,
    );
  if (judged > 0) return { causes, warnings: warningsOf(visibility) };
  if (visibility.unseenMocks.length > 0)
    causes.push(`No call was seen, and a mock was out of sight: ${namesOf(visibility)}. ${VISIBLE_MOCKS}`);
  return { causes, warnings: visibility.gaps };
}

/** Every sentence, for a run with no gate. */
export function describeVisibility(visibility: Visibility): string[] {
  return [...visibility.faults, ...warningsOf(visibility)];
}

function warningsOf(visibility: Visibility): readonly string[] {
  if (visibility.unseenMocks.length === 0) return visibility.gaps;
  return [
    ...visibility.gaps,
    `A mock was out of sight, so the calls that it answered are not counted: ${namesOf(visibility)}.`,
  ];
}

function namesOf({ unseenMocks }: Visibility): string {
  return unseenMocks.toSorted().join(', ');
}

/** `called` and `listed` count the baseline's destinations, if there is a baseline. */
export function describeSeen(counts: CallCounts, baseline: { called: number; listed: number } | undefined): string {
  const mocked = counts.mocked > 0 ? ` (${counts.mocked.toLocaleString('en-US')} mocked)` : '';
  const share = baseline
    ? `, and ${baseline.called.toLocaleString('en-US')} of the baseline's ${countOf(baseline.listed, 'destination')}`
    : '';
  const aside = [
    counts['own-app'] > 0 && `${countOf(counts['own-app'], 'request')} of the tests to their own app`,
    counts['package-manager'] > 0 && `${countOf(counts['package-manager'], 'call')} of the package manager`,
  ].filter(Boolean);
  return `It saw ${countOf(counts.judged, 'call')}${mocked}${share}.${aside.length > 0 ? ` It left out ${aside.join(' and ')}.` : ''}`;
}

export function describeUncounted({ uncounted }: CallCounts): string | undefined {
  if (uncounted === 0) return undefined;
  return `Counts are not checked for ${countOf(uncounted, 'call')} with no parent, whose test the gate cannot tell. withParent gives such calls a budget.`;
}
