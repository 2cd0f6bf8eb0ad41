import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { MODES } from './modes.mjs';

export const ROOT = join(import.meta.dirname, '../..');
export const folder = mkdtempSync(join(tmpdir(), 'bench-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));

/**
 * A server and its subjects share one core, and a batch process is not put aside for one that wakes.
 * So they run in step. On two cores, how often the client sleeps would depend on its own speed.
 */
const onCore = (core) => ['taskset', '-c', String(core), 'chrt', '--batch', '0'];
const canPin = (core) => spawnSync('env', [...onCore(core), 'true']).status === 0;
const pinnable = [0, 1].slice(0, availableParallelism()).filter(canPin);
/** Sets run on these at the same time. Where processes cannot be pinned, one at a time. */
export const CORES = pinnable.length > 0 ? pinnable : [undefined];

/** For tuning. Left to itself, V8 sizes each heap by its history, and equal processes then differ by several µs a request. */
const STEADY_V8 = ['--min-semi-space-size=16', '--max-semi-space-size=16', '--no-memory-reducer', '--single-threaded'];

export async function launch(file, args, { core, flags = [] }) {
  const pin = core === undefined ? [] : onCore(core);
  const [command, ...rest] = [...pin, process.execPath, ...flags, join(import.meta.dirname, file), ...args];
  const child = spawn(command, rest, { stdio: ['ignore', 'inherit', 'inherit', 'ipc'] });
  const exited = once(child, 'exit');
  const next = () =>
    Promise.race([
      once(child, 'message').then(([message]) => message),
      exited.then(() => Promise.reject(new Error(`${file} ${args} exited`))),
    ]);
  const greeting = await next();
  return {
    greeting,
    ask(message) {
      child.send(message);
      return next();
    },
    stop() {
      child.disconnect();
      return exited;
    },
  };
}

export async function startServer(core) {
  const server = await launch('server.mjs', [], { core });
  return { ...server, core, origins: server.greeting };
}

/** `finish` throws unless the mode reported every request exactly once. */
export async function startSubject(
  server,
  { client, mode, inFlight = 10, steady = false, parents, file = 'subject.mjs' },
  flags = [],
) {
  const setup = { client, mode, inFlight, parents, folder, origins: server.origins };
  const subject = await launch(file, [JSON.stringify(setup)], {
    core: server.core,
    flags: [...(steady ? STEADY_V8 : []), ...flags],
  });
  async function finish() {
    let { sent, reported } = await subject.ask('count');
    for (let tries = 0; MODES[mode].sends && reported !== sent && tries < 600; tries++) {
      await sleep(100);
      reported = await server.ask('traces');
    }
    await subject.stop();
    const expected = MODES[mode].silent ? 0 : sent;
    if (reported !== undefined && reported !== expected)
      throw new Error(`${mode} reported ${reported} of ${sent} ${client} requests`);
  }
  return { ...subject, mode, finish };
}
