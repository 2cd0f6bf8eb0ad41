import type { Call } from '../../src/agent/calls/call';
import type { HookName } from '../../src/contract/options';
import { Patches } from './patches';

export interface Hook {
  readonly name: HookName;
  /** Everything that it changes goes through `patches`, which undoes it. */
  install(patches: Patches): void;
}

/** Recognises a library's request and gives the call that it belongs to. */
export type Claim<Request, Answer = Call> = (request: Request) => Answer | undefined;

/**
 * A layer that sees requests on the wire and asks whose they are. It is patched only while some
 * hook has a claim on it.
 */
export class Transport<Request, Answer = Call> {
  #claims: readonly Claim<Request, Answer>[] = [];
  #patches: Patches | undefined;

  constructor(private readonly install: (patches: Patches) => void) {}

  get isInstalled(): boolean {
    return this.#patches !== undefined;
  }

  /** For a library built on this transport. */
  claim(owner: Patches, claim: Claim<Request, Answer>): void {
    this.#add(owner, claim, [claim, ...this.#claims]);
  }

  /** For the transport's own hook, which takes what no library has claimed. */
  claimRest(owner: Patches, claim: Claim<Request, Answer>): void {
    this.#add(owner, claim, [...this.#claims, claim]);
  }

  ask(request: Request): Answer | undefined {
    for (const claim of this.#claims) {
      const answer = claim(request);
      if (answer !== undefined) return answer;
    }
    return undefined;
  }

  #add(owner: Patches, claim: Claim<Request, Answer>, claims: readonly Claim<Request, Answer>[]): void {
    this.#claims = claims;
    owner.add(() => {
      this.#claims = this.#claims.filter((other) => other !== claim);
      if (this.#claims.length > 0) return;
      this.#patches?.undo();
      this.#patches = undefined;
    });
    if (this.#patches) return;
    this.#patches = new Patches();
    this.install(this.#patches);
  }
}
