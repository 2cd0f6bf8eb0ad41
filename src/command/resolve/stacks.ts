// The stacks that calls are made from, each held once, and which of a stack's lines to show.
import type { Caller, Frame } from '../../contract/event';
import { signatureOf } from '../../contract/same-place';
import type { LoggedEvent } from '../read/parse';
import { resourceOf } from './names';

const MOST_STACKS = 20_000;
const SHARED = '';

const keyOf = ({ file, line }: Frame): string => `${file}:${line}`;

/** For each frame, the one resource that was called beneath it. A frame with several is a shared helper's. */
type Resources = Map<string, string>;

export class Stack {
  /** The same for the same frames. */
  readonly signature: string;
  readonly frames: readonly Frame[];
  /** A frame with no line is a whole file, and says nothing of what is shared. */
  readonly #keys: readonly (string | undefined)[];
  readonly #resources: Resources;
  #latest: Pick<LoggedEvent, 'service' | 'method' | 'route' | 'operation'> | undefined;

  constructor(
    readonly caller: Caller,
    resources: Resources,
  ) {
    this.signature = signatureOf(caller);
    this.frames = caller.frames ?? [];
    this.#keys = this.frames.map((frame) => (frame.line === 0 ? undefined : keyOf(frame)));
    this.#resources = resources;
  }

  /** The innermost frame that is no shared helper's, or -1. Later calls can move it outwards, so ask at the log's end. */
  get ownFrameIndex(): number {
    return this.#keys.findIndex((key) => key === undefined || this.#resources.get(key) !== SHARED);
  }

  /** The line of that frame, with the dependency that it called. */
  get line(): Caller {
    return this.at(this.frames[this.ownFrameIndex] ?? this.frames[1] ?? this.frames[0] ?? this.caller);
  }

  at({ file, line }: Frame): Caller {
    const { package: owner, packages } = this.caller;
    return { ...(owner !== undefined && { package: owner }), ...(packages && { packages }), file, line };
  }

  noteCall({ service, method, route, operation }: LoggedEvent): void {
    const latest = this.#latest;
    const isSame = latest && latest.route === route && latest.service === service && latest.method === method;
    if (isSame && latest.operation === operation) return;
    this.#latest = { service, method, route, operation } as LoggedEvent;
    const resource = `${service} ${method} ${resourceOf(route ?? '')} ${operation}`;
    for (const key of this.#keys) {
      if (key === undefined) continue;
      const known = this.#resources.get(key);
      if (known !== resource) this.#resources.set(key, known === undefined ? resource : SHARED);
    }
  }
}

export class Stacks {
  /** Whether some calls have been left without their stack, for lack of room. */
  isFull = false;
  /** By a sum of their line numbers. A key made of the frames' text would cost a long new string for each call. */
  readonly #byLines = new Map<number, Stack[]>();
  readonly #resources: Resources = new Map();
  #count = 0;

  of(event: LoggedEvent): Stack | undefined {
    const { caller } = event;
    if (!caller) return undefined;
    let key = caller.line | 0;
    for (const { file, line } of caller.frames ?? []) key = (key * 31 + line * 7 + file.length) % 2 ** 30;
    const stacks = this.#byLines.get(key) ?? [];
    let stack = stacks.find((other) => isSameCaller(other.caller, caller));
    if (!stack) {
      this.isFull ||= this.#count++ >= MOST_STACKS;
      if (this.isFull) return undefined;
      stack = new Stack(caller, this.#resources);
      stacks.push(stack);
      this.#byLines.set(key, stacks);
    }
    stack.noteCall(event);
    return stack;
  }
}

function isSameCaller(one: Caller, other: Caller): boolean {
  const isSameFrame = (frame: Frame, index: number): boolean =>
    frame.line === other.frames?.[index]?.line && frame.file === other.frames[index].file;
  return (
    one.line === other.line &&
    one.file === other.file &&
    one.package === other.package &&
    one.packages?.join() === other.packages?.join() &&
    one.frames?.length === other.frames?.length &&
    one.frames?.every(isSameFrame) !== false
  );
}
