// Opens the logs that a command was given, and shows on a terminal how far it has read them.
import { createReadStream, fstatSync, openSync } from 'node:fs';
import type { LineConsumer } from '../read/line-parser';
import { CopiedLog, fileLog, type Log } from '../read/log';
import { Logs, type Reading, UnreadableLog } from '../read/logs';
import { unreadableNote } from '../wording';
import { CliError, USAGE_ERROR } from './arguments';
import { limitOldGeneration, limitYoungGeneration } from './memory';
import { tell } from './printing';

const STDIN = '-';
const PROGRESS_MS = 200;
const CLEAR_LINE = '\r\u001b[K';

export function needLogs(command: string, paths: readonly string[]): void {
  if (paths.length === 0 && process.stdin.isTTY)
    throw new CliError(`name a log file, or pipe one in. See: http-instrumentation ${command} --help`, USAGE_ERROR);
}

/** With no path, the log is stdin. */
export async function withLogs<Result>(
  paths: readonly string[],
  use: (logs: Logs) => Promise<Result>,
): Promise<Result> {
  limitOldGeneration();
  const opened: Log[] = [];
  const logs = new Logs(opened, progress(opened));
  try {
    for (const path of paths.length === 0 ? [STDIN] : paths) opened.push(open(path));
    return await use(logs);
  } finally {
    logs.close();
    clearProgress();
  }
}

/** Throws if no log holds an event, and tells of each that holds none. */
export async function readEvents<Consumer extends LineConsumer>(
  logs: Logs,
  start: () => Consumer,
): Promise<Reading<Consumer>> {
  const reading = await logs.read(start);
  const empty = logs.logs.filter((_, index) => reading.events[index] === 0).map(({ name }) => name);
  const complaint = `no events in ${empty.join(', ')}`;
  clearProgress();
  if (empty.length === logs.logs.length) {
    const hint =
      'a log must be written with HTTP_INSTRUMENTATION_LOG=json or _LOG_FILE, and an export must hold its whole lines';
    throw new CliError(`${complaint}; ${unreadableNote(reading.gaps) ?? hint}`);
  }
  if (empty.length > 0) tell(complaint);
  return reading;
}

function open(path: string): Log {
  if (path === STDIN) return new CopiedLog('stdin', process.stdin);
  try {
    const fd = openSync(path, 'r');
    // A pipe, such as the shell's `<(...)`, can be read only once.
    return fstatSync(fd).isFile() ? fileLog(path, fd) : new CopiedLog(path, createReadStream(path, { fd }));
  } catch (error) {
    throw new UnreadableLog({ name: path }, error as Error);
  }
}

function progress(logs: readonly Log[]): (log: Log, bytes: number) => void {
  const read = new Map<Log, number>();
  let shownAt = performance.now();
  return (log, bytes) => {
    limitYoungGeneration();
    read.set(log, bytes);
    if (!process.stderr.isTTY || performance.now() - shownAt < PROGRESS_MS) return;
    shownAt = performance.now();
    const done = [...read.values()].reduce((sum, each) => sum + each, 0);
    const size = logs.reduce((sum, each) => sum + (each.size ?? Number.NaN), 0);
    const share = size ? `${Math.floor((done / size) * 100)}%` : `${Math.floor(done / 2 ** 20)} MB`;
    process.stderr.write(`${CLEAR_LINE}Read ${share} of ${logs.length === 1 ? log.name : `${logs.length} logs`}`);
  };
}

function clearProgress(): void {
  if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE);
}
