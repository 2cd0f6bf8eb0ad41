import type { AsyncResource } from 'node:async_hooks';
import type { Attempt, Caller, Draft, PendingCall, Phase, RequestError, RequestEvent } from '../../contract/event';
import { type CallResult, frozenIfWhole, Part, type Parts } from '../../contract/needs';
import type { HookName } from '../../contract/options';
import { isFailure } from '../../contract/outcomes';
import { epochOffset, now } from '../../shared/clock';
import { round } from '../../shared/round';
import { announceCall, keepContext, partsForEvent, publish, type States } from '../delivery/fanout';
import { currentTestFields, type TestFields } from '../describe/current-test';
import { addDestination, type SanitizedTarget } from '../describe/destination';
import { currentSettings } from '../describe/settings';
import { takeCaller } from '../describe/stack/caller';
import type { Top } from '../describe/stack/sites';
import type { Scope } from '../scope/scope';
import { nextId } from './id';
import { addInFlight, type InFlight, removeInFlight } from './in-flight';
import { LiveParent } from './parent';

/** How a call ended. */
export interface Result extends CallResult {
  readonly destination: SanitizedTarget | undefined;
  readonly count: number;
  readonly error: RequestError | undefined;
  readonly endedAt: number;
  readonly attempts: readonly Attempt[];
}

/** What a library's call and an `instrument` call share: where and when they began, and one event. */
export abstract class BaseCall implements InFlight {
  readonly settings = currentSettings();
  readonly startedAt: number = 0;
  readonly epochOffset: number = 0;
  readonly parent: LiveParent | undefined;
  retryOf: string | undefined;
  operation: string | undefined;
  /** A hook sets this, before the call ends, when it knows that a mock library answers. */
  mocked = false;
  older: InFlight | undefined;
  newer: InFlight | undefined;
  protected readonly caller: Caller | undefined;
  readonly states: States | undefined;
  /** The async context where the app made the call. It is cleared at the end, since a library may keep the call. */
  context: AsyncResource | undefined;
  readonly #test: TestFields | undefined;
  #id: string | undefined;

  /** Must run in the async context, and on the stack, where the app made the call. */
  constructor(
    /** Sanitized. The name from `withClient` takes its place. */
    public client: string,
    readonly scope: Scope,
    starter: Top,
  ) {
    if (scope.silenced) return;
    if (scope.client !== undefined) this.client = this.settings.sanitizer.name(scope.client);
    this.startedAt = now();
    this.epochOffset = epochOffset(this.startedAt);
    if (scope.parent instanceof LiveParent && scope.parent.takesCallAt(this.startedAt)) this.parent = scope.parent;
    const caller = this.settings.caller ? takeCaller(starter) : undefined;
    this.caller = caller?.frames ? caller : (scope.caller ?? caller);
    this.#test = this.settings.caller ? currentTestFields() : undefined;
    this.context = keepContext();
    this.states = announceCall();
  }

  get id(): string {
    this.#id ??= nextId();
    return this.#id;
  }

  abstract snapshot(): PendingCall;
  abstract audit(): void;
  abstract abandon(hook?: HookName): void;

  protected enter(): void {
    addInFlight(this);
    this.parent?.callStarted(this.startedAt);
    if (this.scope.captures) for (const capture of this.scope.captures) capture.enter(this);
  }

  /** The parts of this call's event that will be read. `undefined` if nobody wants the event. */
  protected partsRead(result: CallResult): Parts | undefined {
    return this.scope.captures ? Part.all : partsForEvent(result);
  }

  /**
   * Takes the call out of those in flight, and publishes its event with the `parts` that `partsRead` gave. Without a
   * result, the call gives no event and does not count for its parent.
   */
  protected leave(result: Result | undefined, parts?: Parts): void {
    removeInFlight(this);
    const event = result && parts !== undefined ? this.#publish(result, parts) : undefined;
    if (this.parent) {
      const counted = result && {
        isFailure: isFailure(result),
        isRetry: this.retryOf !== undefined,
        context: this.context,
        call: this,
      };
      this.parent.callEnded(result?.endedAt ?? now(), counted);
    }
    this.context = undefined;
    if (this.scope.captures) for (const capture of this.scope.captures) capture.leave(this, event);
  }

  #publish(result: Result, parts: Parts): RequestEvent {
    const event = this.#toEvent(result, parts);
    publish(event, parts, this);
    return event;
  }

  #toEvent({ destination, count, status, outcome, error, endedAt, attempts }: Result, parts: Parts): RequestEvent {
    const { client } = this;
    const event = (parts & Part.ids ? { id: this.id, client, count } : { client, count }) as Draft<RequestEvent>;
    if (destination) addDestination(event, destination, parts);
    if (status !== undefined) event.status = status;
    event.outcome = outcome;
    if (error) event.error = error;
    event.startTime = round(this.startedAt + this.epochOffset);
    event.duration = round(endedAt - this.startedAt);
    if (this.settings.routesOnly) event.routeOnly = true;
    if (this.mocked) event.mocked = true;
    if (this.retryOf) event.retryOf = this.retryOf;
    this.addPurpose(event, parts);
    if (this.#test) Object.assign(event, this.#test);
    event.attempts = frozenIfWhole(attempts, parts);
    return frozenIfWhole(event, parts);
  }

  /** Adds the fields that say why the call was made. An event, a pending call and an attempt's start all have them. */
  protected addPurpose(record: Draft<Pick<RequestEvent, 'operation' | 'parent' | 'caller'>>, parts: Parts): void {
    if (this.operation !== undefined) record.operation = this.operation;
    if (this.parent && parts & Part.ids) record.parent = this.parent.fields;
    if (this.caller) record.caller = this.caller;
  }

  protected toPending(
    destination: SanitizedTarget | undefined,
    count: number,
    phase: Phase,
    status?: number,
  ): PendingCall {
    const call = { id: this.id, client: this.client, count } as Draft<PendingCall>;
    if (destination) addDestination(call, destination, Part.all);
    if (status !== undefined) call.status = status;
    call.phase = phase;
    call.startTime = round(this.startedAt + this.epochOffset);
    call.age = round(now() - this.startedAt);
    this.addPurpose(call, Part.all);
    return Object.freeze(call);
  }
}
