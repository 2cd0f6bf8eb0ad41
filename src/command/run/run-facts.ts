// What the processes under `run` tell besides their calls: what they are, and what kept the agent from seeing.
import { EVENT_NAME, type RequestEvent } from '../../contract/event';
import type { Fact } from '../../contract/run/folder';
import { resetOwnSecrets } from '../../sanitize/environment/own-secrets';
import { Sanitizer } from '../../sanitize/sanitizer';
import type { Visibility } from '../gate/visibility';
import { parse } from '../read/embedded';
import type { Aside } from '../resolve/aside';
import { countOf } from '../wording';
import type { JournalReader } from './journals';
import { OwnServers } from './own-app';
import { processOf, runnerOf } from './processes';

/** How many calls may wait for the run's end, when most is known of the servers that they went to. */
const MOST_WAITING = 10_000;
const PACKAGE_MANAGER = /npm|yarn|corepack/;
const MOST_REASONS = 5;
const CALL_LINE = `{"event":"${EVENT_NAME}",`;
const NAMES_THIS_MACHINE = /"url":"\w+:\/\/(?:[^/"]*localhost|127\.|0\.0\.0\.0|\[::)/;

const NEVER_LOADED =
  'The agent never loaded, so no call could be seen. The command must start Node 20.19 or later on this machine, without the permission model.';

/** Hands on the journals' lines, and marks the calls that are not the app's. */
export class RunFacts implements JournalReader {
  #hasLoaded = false;
  #hasSeenProject = false;
  /** Whether a package manager or a task runner was asked to run a script. */
  #hasSeenTask = false;
  /** By process, its name if it is a package manager or a task runner. */
  readonly #runners = new Map<string, string>();
  readonly #taskRunners = new Set<string>();
  readonly #whyOff = new Set<string>();
  readonly #blindSpots = new Set<string>();
  /** By journal and name. */
  readonly #unseenMocks = new Map<string, string>();
  readonly #servers: OwnServers;
  readonly #waiting: { readonly line: string; readonly journal: string }[] = [];

  constructor(
    root: string,
    private readonly take: (line: string) => void,
  ) {
    this.#servers = new OwnServers(root);
  }

  onFact(fact: Fact, journal: string): void {
    this.#hasLoaded ||= fact.kind !== 'limit';
    if (fact.kind === 'process') this.#addProcess(processOf(journal), runnerOf(fact.program), fact.isInstall);
    else if (fact.kind === 'task') this.#taskRunners.add(fact.runner);
    else if (fact.kind === 'off') this.#whyOff.add(fact.reason);
    else if (fact.kind === 'blind-spot') this.#blindSpots.add(`The agent warned: ${fact.what}.`);
    else if (fact.kind === 'limit') this.#blindSpots.add(fact.text);
    else if (fact.kind === 'unseen-mock') this.#unseenMocks.set(`${journal} ${fact.name}`, fact.name);
    else if (fact.kind === 'seen-mock') this.#unseenMocks.delete(`${journal} ${fact.name}`);
    else this.#servers.add(fact, journal);
  }

  onLine(line: string, journal: string): void {
    // npm looks for a newer npm once a week, which must not fail the gate on that day.
    if (this.#runners.has(processOf(journal))) this.take(marked(line, 'package-manager'));
    else if (!this.#mayBeToOwnApp(line, journal)) this.take(line);
    // The copy lets go of the chunk that the line was cut from.
    else if (this.#waiting.push({ line: Buffer.from(line).toString(), journal }) >= MOST_WAITING) this.flush();
  }

  /** Decides on the calls that were waiting. */
  flush(): void {
    for (const { line, journal } of this.#waiting.splice(0))
      this.take(this.#servers.isToOwnApp(JSON.parse(line), journal) ? marked(line, 'own-app') : line);
  }

  /** `losses` say why journals are not whole, and `running` are the journals whose processes have not ended. */
  visibility(losses: readonly string[], running: readonly string[]): Visibility {
    resetOwnSecrets([]);
    const sanitizer = new Sanitizer();
    const faults = [
      ...losses,
      ...[...this.#whyOff]
        .slice(0, MOST_REASONS)
        .map((reason) => `The agent turned itself off in a process: ${sanitizer.text(reason)}`),
    ];
    if (faults.length === 0 && !this.#hasSeenProject) faults.push(this.#hasLoaded ? this.#onlyRunners() : NEVER_LOADED);
    const left = new Set(running.map(processOf)).size;
    const gaps =
      left > 0 ? [`${countOf(left, 'Node program')} still ran after the command. Later calls are not counted.`] : [];
    const seen = { unseenMocks: [...new Set(this.#unseenMocks.values())], taskRunners: [...this.#taskRunners] };
    return { faults, ...seen, gaps: [...this.#blindSpots, ...gaps] };
  }

  /** Whether the process is one whose calls are worth waiting for. A task runner's daemon is not. */
  isOfProject(journal: string): boolean {
    return !this.#runners.has(processOf(journal));
  }

  #addProcess(process: string, runner: string | undefined, isInstall = false): void {
    this.#hasSeenTask ||= !isInstall || !PACKAGE_MANAGER.test(runner ?? '');
    this.#hasSeenProject ||= runner === undefined;
    // A pid can be used again.
    if (runner === undefined) this.#runners.delete(process);
    else {
      this.#runners.set(process, runner);
      this.#taskRunners.add(runner);
    }
  }

  #onlyRunners(): string {
    const names = [...new Set(this.#runners.values())].sort().join(', ');
    if (!this.#hasSeenTask) return `Only the package manager ran (${names}), so no call is the project's own.`;
    return `Only package managers and task runners were observed (${names}). The tests did not run in Node on this machine, came from a cache, or were started without NODE_OPTIONS.`;
  }

  #mayBeToOwnApp(line: string, journal: string): boolean {
    const call = line.startsWith(CALL_LINE) && NAMES_THIS_MACHINE.test(line) ? parse(line) : undefined;
    return call !== undefined && this.#servers.mayBeToOwnApp(call as RequestEvent, journal);
  }
}

function marked(line: string, aside: Aside): string {
  return `${line.slice(0, -1)},"aside":"${aside}"}`;
}
