// The piece of work that a call belongs to. Only the calls of one piece can be each other's repeats or retries.

import { UNKNOWN_TEST } from '../../contract/event';
import { Recent } from '../../shared/recent';
import type { LoggedEvent } from '../read/parse';
import type { CallPlace, Unit } from './call';

const REMEMBERED_PROCESSES = 5000;

interface ProcessState {
  readonly unit: Unit;
  /** Whether it serves requests, runs jobs or runs tests, so that a call outside those may be anyone's. */
  isShared: boolean;
  /** The test that the latest stack showed. */
  test: CallPlace['test'];
}

export class Units {
  readonly #processes = new Recent<ProcessState>(REMEMBERED_PROCESSES);

  /** `undefined` where it is not known whose call this is. */
  of({ parent, test }: Pick<LoggedEvent, 'parent' | 'test'>, process: string, place: CallPlace): Unit | undefined {
    const state = this.#processes.getOrMake(process, newProcess);
    state.isShared ||= parent !== undefined || test !== undefined || place.test !== undefined;
    if (parent) return { id: parent.id, kind: 'parent' };
    if (test !== undefined && test !== UNKNOWN_TEST) return { id: `${process} ${test}`, kind: 'test' };
    if (!state.isShared) return state.unit;

    // A stack that shows no test has lost its outer frames, or is a callback's. Its calls belong together only if
    // a loop can have made them.
    const mayBeInALoop = place.loops ? place.loops.length > 0 : test === undefined;
    if (!place.test && !mayBeInALoop) return undefined;
    state.test = place.test ?? state.test;
    if (!state.test) return state.unit;
    return state.test.key === undefined ? undefined : { id: `${process} ${state.test.key}`, kind: 'test' };
  }
}

function newProcess(id: string): ProcessState {
  return { unit: { id, kind: 'process' }, isShared: false, test: undefined };
}
