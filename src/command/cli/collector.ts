import { closeSync, openSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Visibility } from '../gate/visibility';
import { LiveLog } from '../live/live-log';
import { CopiedLog } from '../read/log';
import { Journals } from '../run/journals';
import type { Launch } from '../run/launch';
import { RunFacts } from '../run/run-facts';
import type { Flags } from './arguments';
import { tell } from './printing';

const READ_EVERY_MS = 200;
const POLL_MS = 25;
/** The longest wait for the processes that the command leaves behind. */
const DRAIN_MS = 10_000;
/** With no signal, such a process may as well be a daemon. The wait then ends when it has been quiet for this long. */
const QUIET_MS = 2000;

/** The file of `--log`. If it fails, the report goes on without it. */
class LogFile {
  #fd: number | undefined;

  constructor(private readonly file: string) {
    this.#guard(() => {
      this.#fd = openSync(file, 'w');
    });
  }

  write(line: string): void {
    this.#guard(() => this.#fd !== undefined && writeFileSync(this.#fd, `${line}\n`));
  }

  close(): void {
    const fd = this.#fd;
    this.#fd = undefined;
    this.#guard(() => fd !== undefined && closeSync(fd));
  }

  #guard(fn: () => unknown): void {
    try {
      fn();
    } catch (error) {
      tell(`--log ${this.file} could not be written, and lacks the later calls: ${(error as Error).message}`);
      this.close();
    }
  }
}

/** Reads the journals while the command runs, so that they stay small, and hands each line to all that want it. */
export class Collector {
  /** Every line of the run, which is then read as `report` reads a log. */
  readonly lines = new CopiedLog('the calls of this run');
  readonly live: LiveLog | undefined;
  readonly #journals: Journals;
  readonly #facts: RunFacts;
  readonly #log: LogFile | undefined;
  readonly #timer: NodeJS.Timeout;
  #lines = 0;
  #loss: string | undefined;
  #hasSurvivors = false;

  constructor(
    flags: Flags,
    private readonly launch: Launch,
  ) {
    this.#log = flags.log === undefined ? undefined : new LogFile(flags.log);
    this.#facts = new RunFacts(process.cwd(), (line) => {
      this.lines.append(Buffer.from(`${line}\n`));
      this.live?.add(line);
      this.#log?.write(line);
    });
    this.#journals = new Journals(launch.journals, {
      onFact: (fact, journal) => this.#facts.onFact(fact, journal),
      onLine: (line, journal) => {
        this.#lines++;
        this.#facts.onLine(line, journal);
      },
    });
    const source = { logs: flags.log === undefined ? [] : [flags.log] };
    this.live = flags.live ? new LiveLog(() => this.#journals.inFlight(), source) : undefined;
    this.#timer = setInterval(() => this.#read(), READ_EVERY_MS);
  }

  /**
   * Waits for the processes that the command has left behind. npm, for one, ends at a signal while the server that it
   * started still drains. `isImpatient` ends the wait.
   */
  async drain(wasSignalled: boolean, isImpatient: () => boolean): Promise<void> {
    const start = performance.now();
    let [lines, activeAt] = [this.#lines, start];
    for (this.#read(); this.#running().length > 0 && !isImpatient(); this.#read()) {
      const now = performance.now();
      if (wasSignalled || this.#lines > lines || this.#journals.hasOpenCalls) [lines, activeAt] = [this.#lines, now];
      if (now - start > DRAIN_MS || now - activeAt > QUIET_MS) return;
      await sleep(POLL_MS);
    }
  }

  /** Reads the rest, and gives what is known of the run besides its calls. */
  finish(): Visibility {
    clearInterval(this.#timer);
    this.#read();
    const running = this.#running();
    // A process that has ended since that read may have written more.
    this.#read();
    this.#hasSurvivors = this.#journals.running().length > 0;
    this.#guard(() => {
      this.#journals.finish();
      this.#facts.flush();
      const code = this.launch.lossCode();
      if (code)
        this.#loss ??= `A journal could not be written (${code}), so calls are missing. Check the temporary folder.`;
    });
    return this.#facts.visibility(this.#loss ? [this.#loss] : [], running);
  }

  close(): void {
    clearInterval(this.#timer);
    this.#log?.close();
    this.lines.close();
    try {
      this.launch.remove(this.#hasSurvivors);
    } catch {
      // On Windows, a process that is still running holds its journal.
    }
  }

  #running(): string[] {
    return this.#journals.running().filter((journal) => this.#facts.isOfProject(journal));
  }

  #read(): void {
    this.#guard(() => {
      this.#journals.read();
      // The live page cannot wait for the end of the run.
      if (this.live) this.#facts.flush();
      this.live?.flush();
    });
  }

  /** The command must go on, and the calls that were read are still reported. */
  #guard(fn: () => void): void {
    try {
      fn();
    } catch (error) {
      this.#loss ??= `A journal could not be read, so calls are missing: ${(error as Error).message}`;
    }
  }
}
