import { addAttempt } from '../../contract/attempt-list';
import type { Attempt, PendingCall, Phase } from '../../contract/event';
import type { HookName } from '../../contract/options';
import { Setbacks } from '../../contract/retries';
import { now } from '../../shared/clock';
import { isIgnored, resolveUrl, type SanitizedTarget, withMethod } from '../describe/destination';
import { asFailure, classify, describeError, type Failure } from '../describe/failure';
import { currentSettings } from '../describe/settings';
import type { Top } from '../describe/stack/sites';
import type { Scope } from '../scope/scope';
import { BaseCall, type Result } from './base-call';

/** What `instrument`'s function may say about its call. What it leaves unset comes from the attempts. */
export interface InstrumentPayload {
  method?: string;
  url?: string | URL;
  status?: number;
  count?: number;
}

/** What a group needs of a call that is made in it. */
interface Member {
  readonly client: string;
  readonly count: number;
  readonly ignored: boolean;
  readonly mocked: boolean;
  readonly operation: string | undefined;
  readonly phase: Phase;
  readonly destination: SanitizedTarget | undefined;
  readonly attempt: { readonly status: number | undefined } | undefined;
  abandon(hook?: HookName): void;
  audit(): void;
}

/** An `instrument` call. It ends when its function has settled and the calls made in it have ended. */
export class Group extends BaseCall {
  readonly payload: InstrumentPayload = {};
  /** Whether new calls still become its attempts. */
  isOpen = true;

  readonly #members = new Set<Member>();
  readonly #attempts: Attempt[] = [];
  #count = 0;
  #last: Result | undefined;
  #target: SanitizedTarget | 'several' | undefined;
  #innerClient: string | undefined;
  #sawIgnored = false;
  #resends = 0;
  /** For each request that went wrong, how many times it has been sent. */
  #setbacks: Setbacks<number> | undefined;
  #failure: Failure | undefined;
  #endedAt = 0;
  #ended = false;

  constructor(client: string, scope: Scope, starter: Top) {
    super(currentSettings().sanitizer.name(client), scope, starter);
    this.enter();
  }

  admit(call: Member): boolean {
    if (call.ignored) {
      this.#sawIgnored = true;
      return false;
    }
    const isFirst = this.#target === undefined && this.#members.size === 0;
    this.#innerClient = isFirst || this.#innerClient === call.client ? call.client : this.client;
    this.#members.add(call);
    return true;
  }

  /**
   * How many times this request has already been sent and gone wrong, which makes it a retry. It is 0 while another
   * call of the group is in flight, because equal requests may then be parallel work.
   */
  countResends(destination: SanitizedTarget): number {
    this.#resends = (this.#members.size === 1 && this.#setbacks?.take(keyOf(destination), now())) || 0;
    return this.#resends;
  }

  collect(call: Member, result: Result | undefined): void {
    this.#members.delete(call);
    if (result) {
      for (const attempt of result.attempts) addAttempt(this.#attempts, attempt);
      this.#count += result.count;
      this.mocked ||= call.mocked;
      this.#last = result;
      this.#noteSetback(result);
      this.#endedAt = Math.max(this.#endedAt, result.endedAt);
      const isOnlyTarget = this.#target === undefined || isSameTarget(this.#target, result.destination);
      this.operation =
        isOnlyTarget && (!this.#target || this.operation === call.operation) ? call.operation : undefined;
      this.#target = isOnlyTarget ? result.destination : 'several';
    }
    if (!this.isOpen && this.#members.size === 0) this.#end(false);
  }

  settle(thrown?: { error: unknown }): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.#endedAt = now();
    if (thrown) this.#failure = this.#judge(thrown.error);
    if (this.#members.size === 0) this.#end(false);
  }

  abandon(hook?: HookName): void {
    for (const call of [...this.#members]) call.abandon(hook);
    if (hook !== undefined) return;
    this.isOpen = false;
    this.#endedAt = now();
    this.#end(true);
  }

  audit(): void {
    for (const call of [...this.#members]) call.audit();
  }

  snapshot(): PendingCall {
    const [oldest] = this.#members;
    let count = this.#count;
    for (const call of this.#members) count += call.count;
    const destination = this.#destination(oldest?.destination ?? this.#onlyTarget());
    return this.toPending(destination, count, oldest?.phase ?? 'library', oldest?.attempt?.status);
  }

  #noteSetback({ destination, outcome, status = 0, count, endedAt, attempts }: Result): void {
    if (!destination || (outcome === 'completed' && status < 400)) return;
    this.#setbacks ??= new Setbacks();
    this.#setbacks.add(keyOf(destination), this.#resends + count, endedAt, attempts.at(-1)?.retryAfter);
  }

  /** An error may look like a cancel though the last call failed, as after a timeout. The call's outcome then wins. */
  #judge(error: unknown): Failure {
    const failure = classify(error, 'unknown');
    const isCancel = failure.outcome === 'aborted' && (error as Error | undefined)?.message !== undefined;
    return isCancel && this.#last?.outcome !== 'failed' ? failure : asFailure(error);
  }

  #onlyTarget(): SanitizedTarget | undefined {
    return this.#target === 'several' ? undefined : this.#target;
  }

  #destination(seen: SanitizedTarget | undefined): SanitizedTarget | undefined {
    const { url, method: given } = this.payload;
    const method = typeof given === 'string' ? this.settings.sanitizer.name(given).toUpperCase() : seen?.method;
    if (typeof url === 'string' || typeof url?.href === 'string') {
      return resolveUrl(method ?? '', typeof url === 'string' ? url : url.href, this.settings);
    }
    return method === undefined || (!seen && method === '') ? seen : withMethod(method, seen);
  }

  #end(abandoned: boolean): void {
    if (this.#ended) return;
    this.#ended = true;
    this.client = this.#innerClient ?? this.client;
    const destination = this.#destination(this.#onlyTarget());
    const isDropped =
      (this.#sawIgnored && !this.#last) ||
      (destination !== undefined &&
        this.payload.url !== undefined &&
        isIgnored(this.client, destination, this.settings));
    const result = isDropped ? undefined : this.#result(destination, abandoned);
    this.leave(result, result && this.partsRead(result));
  }

  #result(destination: SanitizedTarget | undefined, abandoned: boolean): Result {
    const status = toInteger(this.payload.status, 100, 999);
    // The group takes its last call's outcome only if all its calls had one target, or if that call is unfinished.
    const last = this.#onlyTarget() || this.#last?.outcome === 'unfinished' ? this.#last : undefined;
    const inherited = status === undefined ? last : undefined;
    return {
      destination,
      count: toInteger(this.payload.count, 0, Number.MAX_SAFE_INTEGER) ?? (this.#last ? this.#count : 1),
      status: status ?? (this.#onlyTarget() && last?.status),
      outcome: abandoned ? 'unfinished' : (this.#failure?.outcome ?? inherited?.outcome ?? 'completed'),
      error: this.#failure ? describeError(this.#failure.cause, this.settings.sanitizer) : inherited?.error,
      endedAt: this.#endedAt,
      hasAttempts: this.#attempts.length > 0,
      attempts: this.#attempts.sort((a, b) => a.startTime - b.startTime),
    };
  }
}

function keyOf({ method, uri }: SanitizedTarget): string {
  return `${method} ${uri}`;
}

function isSameTarget(a: SanitizedTarget | 'several' | undefined, b: SanitizedTarget | undefined): boolean {
  return typeof a === 'object' && a.method === b?.method && a.uri === b.uri;
}

function toInteger(value: unknown, least: number, most: number): number | undefined {
  const number = typeof value === 'string' && value !== '' ? Number(value) : value;
  return typeof number === 'number' && Number.isInteger(number) && number >= least && number <= most
    ? number
    : undefined;
}
