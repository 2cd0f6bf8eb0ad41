import { closeSync, mkdtempSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ReportBuilder } from '../report/report';
import type { Flags } from './arguments';
import { Journals } from './journals';
import { LiveWindow } from './live-window';
import { wantedBy } from './outputs';

const READ_EVERY_MS = 200;

/** Reads the journals while the command runs, so that they stay small, and hands each line to all that want it. */
export class Collector {
  readonly folder = mkdtempSync(join(tmpdir(), 'http-instrumentation-'));
  readonly builder: ReportBuilder;
  readonly window: LiveWindow | undefined;
  readonly #journals: Journals;
  readonly #log: number | undefined;
  readonly #timer: NodeJS.Timeout;
  #error: unknown;

  constructor(flags: Flags) {
    this.builder = new ReportBuilder(wantedBy(flags), flags.live);
    this.#log = flags.log === undefined ? undefined : openSync(flags.log, 'w');
    const reader = this.builder.openLog();
    this.#journals = new Journals(this.folder, (line) => {
      reader.take(line);
      this.window?.add(line);
      if (this.#log !== undefined) writeFileSync(this.#log, `${line}\n`);
    });
    this.window = flags.live ? new LiveWindow(() => this.#journals.inFlight()) : undefined;
    this.#timer = setInterval(() => {
      try {
        this.#journals.read();
      } catch (error) {
        // The command must go on.
        this.#error ??= error;
      }
    }, READ_EVERY_MS);
  }

  /** Reads the rest. Gives whether the agent has loaded in any process. */
  finish(): boolean {
    if (this.#error) throw this.#error;
    this.#journals.finish();
    return this.#journals.hasAny;
  }

  close(): void {
    clearInterval(this.#timer);
    if (this.#log !== undefined) closeSync(this.#log);
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 });
  }
}
