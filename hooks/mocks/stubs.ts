// Tells a stub in place of `fetch` from a wrapper that passes its calls on, such as that of Next.js or an APM. The
// function cannot be wrapped, because tests compare it and ask it for its calls. So the agent watches what it does:
// a stub is a function that was called, after which no request came.

import { callSites } from '../../src/agent/describe/stack/sites';
import { setImmediate } from '../../src/shared/builtins';
import { guarded } from '../patching/patches';
import { ownValue, type RealmState, requestsSeen, sourceOf } from './realms';

/** How the spies of Jest, Vitest, node:test and Sinon count their calls. */
interface Spy {
  readonly mock?: { readonly calls?: readonly unknown[]; callCount?(): number };
  readonly callCount?: number;
}

/**
 * A search of the stack takes some tens of microseconds, and a suite may put a new function in place for each test.
 * So each function has a few searches of its own, and all functions of a process share the rest.
 */
const OWN_SEARCHES = 50;
let sharedSearchesLeft = 10_000;
/** The patterns below are not linear, and the start of a function tells enough. */
const MAX_SOURCE_LENGTH = 4000;
/** Such a function may make no promise but one that is chained to another. */
const CHAINS = /\.(?:then|catch|finally)\(/;
const MARK = 'http-instrumentation: the function in place of fetch';
/** The `fetch` of nock 14 and 15 and msw, whose calls the agent reports. */
const INTERCEPTOR = /\bisMockedResponse\b|\brequestContext\.run\b/;

/**
 * Whether the source holds something like `original.apply(this, args)` or `send(url, init)`. That is a guess, so it
 * only makes the agent slower to call the function a stub.
 */
function seemsToPassOn(source: string): boolean {
  const [head = '', first = ''] = /^[^(=]*\(\s*(?:\.\.\.)?(\w*)[^)]*\)/.exec(source) ?? [];
  const body = source.slice(head.length);
  if (/\.(?:apply|call)\(|(?:fetch|orig|real|native)\w*\(|\w\(\.\.\./i.test(body)) return true;
  return first !== '' && new RegExp(`(?<![.\\w]|new )[a-z_]\\w*\\(${first}[,)]`).test(body);
}

/** Source that makes no promise and calls no other function, as in `() => ({ ok: true })`. */
const isInert = (source: string): boolean =>
  !/^async\b|[\w$\])]\(/.test(source.replace(/^function\b[^{]*|\bnew \w+/g, ' '));

/** A function that has stood in place of `fetch`. */
class Replacement {
  /** How many requests had been seen when it was last called, while none has come since. */
  unansweredAt: number | undefined;
  readonly seemsToPassOn: boolean;
  /** It cannot pass a call on, and never shows on the stack of a promise. */
  readonly isInert: boolean;
  readonly #mayOnlyChain: boolean;
  /** A guard such as `() => Promise.reject(new Error('no network'))`, which a passing suite seldom calls. */
  readonly #onlyRefuses: boolean;
  #hasPassedOn = false;
  #calls = 0;
  #searchesLeft: number;

  /** `fetchesExpected` is what `requestsSeen.fetches` would be if the spy had passed each of its calls on. */
  constructor(
    private readonly fn: object & Spy,
    private fetchesExpected: number,
  ) {
    const whole = sourceOf(fn);
    const source = whole.slice(0, MAX_SOURCE_LENGTH);
    const isSpy = countCalls(fn) !== undefined;
    this.seemsToPassOn = !isSpy && seemsToPassOn(source);
    this.#searchesLeft = INTERCEPTOR.test(whole) || source.includes('[native code]') ? 0 : OWN_SEARCHES;
    this.#onlyRefuses =
      /\bthrow\b|\.reject\(/.test(source) && !/Response|resolve|\b(?:if|json|ok|status)\b/.test(source);
    this.#mayOnlyChain = !source.startsWith('async') && CHAINS.test(source);
    this.isInert = !isSpy && this.#searchesLeft > 0 && isInert(source);
  }

  /** Whether it has been called since the last inspection, and may have kept the call. */
  wasCalled(isChained: boolean): boolean {
    const calls = countCalls(this.fn);
    if (calls !== undefined) {
      // A test may clear the count. node:test counts a call only when it has returned, long after its request.
      const added = Math.max(0, calls - this.#calls);
      this.#calls = calls;
      this.fetchesExpected += added;
      return added > 0 && requestsSeen.fetches < this.fetchesExpected;
    }
    if (this.#searchesLeft === 0 || this.unansweredAt !== undefined) return false;
    // Most promises are those of the suite's own `await`s, and a function that is called makes a fresh one first.
    if (isChained && !this.#mayOnlyChain) return false;
    if (isOnStack(this.fn)) return true;
    if (sharedSearchesLeft > 0) sharedSearchesLeft--;
    else this.#searchesLeft--;
    // When the searches are used up, the source decides.
    return this.#searchesLeft === 0 && !this.seemsToPassOn && !this.#hasPassedOn && !this.#onlyRefuses;
  }

  /** A request has followed its call. Unless its source agrees, it is still watched: it may answer the next call. */
  trust(): void {
    this.unansweredAt = undefined;
    this.#hasPassedOn = true;
    if (this.seemsToPassOn) this.#searchesLeft = 0;
  }
}

export class FetchStubs {
  readonly #real = ownValue(globalThis, 'fetch');
  readonly #replacements = new WeakMap<object, Replacement>();
  /** Those that have been called, while it is not yet known whether a request follows. */
  readonly #awaited = new Set<Replacement>();
  #requestsAtLastLook = 0;
  #requestsAtThisLook = 0;
  #fetchesAtLastLook = 0;
  #fetchesAtThisLook = 0;
  #isFound = false;

  constructor(private readonly onFound: () => void) {}

  inspect({ realm, fetch: fn, isChained }: RealmState): void {
    if (this.#isFound) return;
    // Each inspection shows the agent's own realm first.
    if (realm === globalThis) {
      this.#requestsAtLastLook = this.#requestsAtThisLook;
      this.#requestsAtThisLook = requestsSeen.count;
      this.#fetchesAtLastLook = this.#fetchesAtThisLook;
      this.#fetchesAtThisLook = requestsSeen.fetches;
    }
    if (fn !== this.#real && typeof fn === 'function') this.#inspectFunction(fn, isChained);
  }

  /** The process is ending, so no request will follow any more. */
  conclude(): void {
    for (const replacement of this.#awaited) this.#judge(replacement, true);
  }

  #inspectFunction(fn: object, isChained: boolean): void {
    const replacement = this.#replacements.get(fn) ?? new Replacement(fn, this.#fetchesAtLastLook);
    this.#replacements.set(fn, replacement);
    if (replacement.isInert) this.#find();
    if (!replacement.wasCalled(isChained) || this.#awaited.has(replacement)) return;
    // A wrapper may have made its request before it made any promise.
    replacement.unansweredAt = this.#requestsAtLastLook;
    this.#awaited.add(replacement);
    setImmediate(guarded, () => this.#judge(replacement, !replacement.seemsToPassOn));
  }

  /** A wrapper may wait for a cache or a token first, so one that seems to pass its calls on has until the exit. */
  #judge(replacement: Replacement, isFinal: boolean): void {
    if (replacement.unansweredAt !== requestsSeen.count) {
      replacement.trust();
      this.#awaited.delete(replacement);
    } else if (isFinal) this.#find();
  }

  #find(): void {
    this.#isFound = true;
    this.onFound();
  }
}

function countCalls({ mock, callCount }: Spy): number | undefined {
  return typeof callCount === 'number' ? callCount : (mock?.callCount?.() ?? mock?.calls?.length);
}

/** A frame does not give its function away, only that function's name. So for this moment it has a name like no other. */
function isOnStack(fn: object): boolean {
  const name = Object.getOwnPropertyDescriptor(fn, 'name');
  if (!name || !Reflect.defineProperty(fn, 'name', { value: MARK })) return false;
  try {
    return callSites().some((site) => site.getFunctionName() === MARK);
  } finally {
    Object.defineProperty(fn, 'name', name);
  }
}
