// One piece of work. Only its own calls can be each other's repeats, loops or retries.
import { isFailure } from '../../contract/outcomes';
import type { ResolvedEvent } from '../resolve/call';
import type { ParentRun } from '../resolve/consumer';
import { endOf } from '../resolve/names';
import type { Case, Reporter, UnitKind } from './finding';
import { FEWEST_ITEMS, NPlusOne } from './n-plus-one';
import type { Places } from './places';
import { FEWEST_REPEATS, RepeatedGets } from './repeated-get';
import { Resends } from './resends';

interface Detectors {
  readonly resends: Resends;
  readonly repeats: RepeatedGets;
  readonly loops: NPlusOne;
}

/**
 * Most pieces of work make a few calls to different routes, and all go well. Comparing calls is most of what findings
 * cost, so a unit only holds its calls until they could give a finding.
 */
export class Unit {
  /** Its calls so far, without the retries that an SDK has marked. */
  calls = 0;
  #held: ResolvedEvent[] = [];
  #detectors: Detectors | undefined;

  constructor(
    readonly kind: UnitKind,
    readonly run: ParentRun | undefined,
    private readonly places: Places,
    private readonly reporter: Reporter,
  ) {}

  add(call: ResolvedEvent): void {
    if (!call.retryOf) this.calls++;
    if (!this.#detectors && !this.#couldGiveFinding(call)) {
      this.#held.push(call);
      return;
    }
    this.#detectors ??= {
      resends: new Resends(this.kind, this.run, this.reporter),
      repeats: new RepeatedGets(this.kind, this.run, this.reporter),
      loops: new NPlusOne(this.kind, this.run, this.reporter),
    };
    if (this.#held.length > 0) for (const held of this.#held.splice(0)) this.#compare(held, this.#detectors);
    this.#compare(call, this.#detectors);
  }

  /** What it would report if it ended now. */
  openCases(): Case[] {
    if (!this.#detectors) return [];
    const { resends, repeats, loops } = this.#detectors;
    return [...resends.openCases(), ...repeats.openCases(), ...loops.openCases()];
  }

  #couldGiveFinding({ uri }: ResolvedEvent): boolean {
    let equals = 1;
    for (const held of this.#held) if (held.uri === uri && (++equals >= FEWEST_REPEATS || isFailure(held))) return true;
    return this.#held.length + 1 >= FEWEST_ITEMS;
  }

  #compare(call: ResolvedEvent, { resends, repeats, loops }: Detectors): void {
    const place = this.places.of(call);
    const time = endOf(call);
    const mayBeRetry = resends.add(call, place, time);
    repeats.add(call, place, time);
    if (!mayBeRetry) loops.add(call, place, time);
  }
}
