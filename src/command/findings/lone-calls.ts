// Most calls are their parent's only one to that route, and so are no repeat, loop or retry. Comparing a call with
// others is most of the cost of a report, so the first call to a route is set aside until a second one comes.
import { isFailure } from '../../contract/outcomes';
import type { ParentRun } from '../resolve/consumer';
import type { ReportedCall } from './call';

const MOST_ROUTES = 8;
const MOST_SET_ASIDE = 2000;

/** A route that a parent has called. */
export interface CalledRoute {
  readonly service: string | undefined;
  readonly route: string | undefined;
  readonly owner: RouteOwner;
  /** The first call, while it is the only one. */
  lone: ReportedCall | undefined;
}

export interface RouteOwner {
  readonly routes: CalledRoute[];
  readonly run: ParentRun;
}

export class LoneCalls {
  /** The latest routes with a call set aside, as a ring. */
  readonly #latest: CalledRoute[] = [];
  #count = 0;

  /** `compare` gets a call that was set aside, before the call that needs it is compared. */
  constructor(private readonly compare: (call: ReportedCall) => void) {}

  /** Returns whether the call was set aside. Only one that went well, and is no marked retry, can be. */
  setAside(call: ReportedCall, owner: RouteOwner): boolean {
    const { service, route } = call;
    const known = owner.routes.find((other) => other.route === route && other.service === service);
    if (known) this.#giveBack(known);
    if (known || owner.routes.length >= MOST_ROUTES) return false;
    const wentWell = call.outcome === 'completed' && !isFailure(call) && !call.retryOf;
    const called = { service, route, owner, lone: wentWell ? call : undefined };
    owner.routes.push(called);
    if (wentWell) this.#remember(called);
    return wentWell;
  }

  #remember(called: CalledRoute): void {
    const slot = this.#count++ % MOST_SET_ASIDE;
    const oldest = this.#latest[slot];
    this.#latest[slot] = called;
    if (oldest?.owner.run.ending) oldest.lone = undefined;
    else if (oldest) this.#giveBack(oldest);
  }

  #giveBack(called: CalledRoute): void {
    if (called.lone) this.compare(called.lone);
    called.lone = undefined;
  }
}
