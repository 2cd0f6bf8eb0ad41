// Calls as the page holds them. What many share, such as their kind and their stack, is held once.
import type { Attempt, Frame, PendingCall, RateLimit } from '../../contract/event';
import { wasUnread } from '../../contract/outcomes';
import { formatDuration } from '../../shared/duration';
import { entryOf } from '../aggregate/sums';
import { type Call, type CallFacts, type ResolvedEvent, unjoinedCall } from '../resolve/call';
import type { ParentRun } from '../resolve/consumer';
import { Stack } from '../resolve/stacks';
import { countOf, placeOf } from '../wording';
import type { PageAttempt, PageCall, PageCalls, PageKind, PageRun, PageStack } from './data';
import { describeError, describeLimit } from './wording';

/** How the report shows names in which a word stands for an id. */
export interface Folding {
  route(service: string, route: string): string;
  parent(name: string): string;
}

export class CallTable {
  readonly #stacks = new Map<Stack, number>();
  readonly #kinds = new Map<string, number>();
  readonly #kindList: PageKind[] = [];
  readonly #calls = new Map<string, PageCall>();
  readonly #runs = new Map<string, PageRun>();
  /** By run, how many of the calls that its closing line counts are not here. */
  readonly #lacking = new Map<string, number>();

  constructor(
    private readonly root: string,
    private readonly folding?: Folding,
  ) {}

  kindOf(facts: CallFacts): number {
    const { service, method, route, operation, client, stack, app, release, instance, mocked } = facts;
    const { outcome, status, error, hasFailed, earlierFailures } = facts;
    const shownRoute = this.folding?.route(service, route);
    const parent = facts.parent && (this.folding?.parent(facts.parent) ?? facts.parent);
    const kind: PageKind = {
      ...{ service, method, route, operation, client, package: facts.package, parent, app, release, instance, mocked },
      ...{ outcome, status, error, hasFailed, shownRoute: shownRoute === route ? undefined : shownRoute },
      earlierFailures: earlierFailures && Object.fromEntries(Object.keys(earlierFailures).map((name) => [name, 1])),
      stack: stack && entryOf(this.#stacks, stack, () => this.#stacks.size),
    };
    return entryOf(this.#kinds, JSON.stringify(kind), () => this.#kindList.push(kind) - 1);
  }

  /** Gives its id on the page. */
  add(call: Call, run: ParentRun | undefined, more?: Pick<PageCall, 'phase' | 'isOfFinding'>): string {
    const { event, parts, earlierFailures } = call;
    const { startTime, duration, count, error, uri = '', parent } = event;
    // Release 0.1.0 wrote no ids.
    let id = event.id ?? String(startTime);
    if (this.#calls.has(id)) id = `${id}-${this.#calls.size}`;
    this.#calls.set(id, {
      ...{
        id,
        kind: this.kindOf(call),
        run: parent?.id,
        startTime,
        duration,
        uri,
        count,
        error,
        earlierFailures,
        ...more,
      },
      ...(parts.length > 1 && { partIds: parts.flatMap((part) => part.id ?? []) }),
      attempts: event.attempts.map((attempt) => toPageAttempt(attempt, event)),
    });
    if (parent && !(more?.isOfFinding && this.#runs.has(parent.id))) this.#addToRun(parent, run, parts);
    return id;
  }

  /** `callsOf` gives how many calls a run made, where its closing line may not say. */
  finish(callsOf: ReadonlyMap<string, number> = new Map()): PageCalls {
    const near = ({ file }: Frame, owner: string | undefined): string =>
      placeOf({ file, line: 0, ...(owner && file.includes('node_modules') && { package: owner }) }, this.root);
    const toPageStack = ({ caller: { frames: _, ...caller }, frames, line }: Stack): PageStack => ({
      caller: { ...caller, file: near(caller, caller.package) },
      frames: frames.map((frame) => ({ file: near(frame, caller.package), line: frame.line })),
      line: { ...line, file: near(line, undefined) },
    });
    return {
      stacks: [...this.#stacks.keys()].map(toPageStack),
      kinds: this.#kindList,
      calls: [...this.#calls.values()],
      runs: [...this.#runs.values()].map((run) => ({
        ...run,
        calls: Math.max(run.calls + Math.max(0, this.#lacking.get(run.id) ?? 0), callsOf.get(run.id) ?? 0),
      })),
    };
  }

  #addToRun(parent: Omit<PageRun, 'calls'>, run: ParentRun | undefined, parts: readonly ResolvedEvent[]): void {
    const ending = run?.ending;
    const { id, name, requestId, traceId } = ending ?? parent;
    const calls = (this.#runs.get(id)?.calls ?? 0) + 1;
    this.#runs.set(id, {
      ...{ id, name: run?.name ?? name, requestId, traceId, calls, status: ending?.status },
      ...(ending && { startTime: ending.startTime, duration: ending.duration, waited: ending.waited }),
    });
    const counted = parts.filter(({ retryOf }) => !retryOf).length;
    this.#lacking.set(id, (this.#lacking.get(id) ?? (ending?.calls || 0)) - counted);
  }
}

export function toPendingCalls(calls: readonly PendingCall[], root: string): PageCalls {
  const table = new CallTable(root);
  for (const call of calls) {
    const stack = call.caller && new Stack(call.caller, new Map());
    const event = { ...call, stack, outcome: 'pending', duration: call.age, attempts: [] } as unknown as ResolvedEvent;
    table.add({ ...unjoinedCall(event, call.parent), hasFailed: false }, undefined, { phase: call.phase });
  }
  return table.finish();
}

function toPageAttempt(attempt: Attempt, call: ResolvedEvent): PageAttempt {
  const { startTime, duration, outcome, timings, status, error, requestId, firstByte, method, uri } = attempt;
  return {
    ...{ startTime, duration, outcome, timings, facts: factsOf(attempt) },
    ...(status !== undefined && { status }),
    ...(error && { error }),
    ...(requestId !== undefined && { requestId }),
    ...(typeof firstByte === 'number' && { firstByte }),
    request: uri === call.uri && method === call.method ? undefined : `${method} ${uri}`,
  };
}

function factsOf(attempt: Attempt): string {
  const { reason, httpVersion, reused, remoteAddress, socketPath, responseBodySize, retryAfter } = attempt;
  const { error, requestId, deprecation, rateLimit } = attempt;
  const day = (time: number): string => new Date(time).toISOString().slice(0, 10);
  const limit = (reading: RateLimit | undefined, noun: string): string | undefined => {
    const left = describeLimit(reading, noun);
    return left && typeof reading?.reset === 'number' ? `${left}, reset in ${formatDuration(reading.reset)}` : left;
  };
  const facts = [
    reason,
    httpVersion && `HTTP/${httpVersion}`,
    reused !== undefined && (reused ? 'reused connection' : 'new connection'),
    remoteAddress ?? socketPath,
    typeof responseBodySize === 'number' && countOf(responseBodySize, 'byte'),
    retryAfter !== undefined && `Retry-After ${formatDuration(retryAfter)}`,
    limit(rateLimit, 'request'),
    limit(rateLimit?.tokens, 'token'),
    requestId && `request id ${requestId}`,
    deprecation && `deprecated${deprecation.date === undefined ? '' : ` as of ${day(deprecation.date)}`}`,
    deprecation?.sunset !== undefined && `sunset on ${day(deprecation.sunset)}`,
    wasUnread(attempt) && 'never read',
    describeError(error),
  ];
  return facts.filter(Boolean).join(' · ');
}
