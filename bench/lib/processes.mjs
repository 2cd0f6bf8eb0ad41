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

/** The server and the subjects each keep to a core of their own, where that can be arranged. */
const canPin = availableParallelism() > 1 && spawnSync('taskset', ['-c', '0,1', 'true']).status === 0;

export async function launch(file, args, { core, flags = [] }) {
  const pin = canPin && core !== undefined ? ['taskset', '-c', String(core)] : [];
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
    pid: child.pid,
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

export async function startServer() {
  const server = await launch('server.mjs', [], { core: 0 });
  return { ...server, origins: server.greeting };
}

/** `finish` throws unless the mode reported every request exactly once. */
export async function startSubject(server, { client, mode, inFlight = 10 }, options = {}) {
  const tracesBefore = await server.ask('traces');
  const setup = { client, mode, inFlight, folder, origins: server.origins };
  const subject = await launch('subject.mjs', [JSON.stringify(setup)], options);
  async function finish() {
    let { sent, reported } = await subject.ask('count');
    for (let tries = 0; mode === 'datadog' && reported !== sent && tries < 600; tries++) {
      await sleep(100);
      reported = (await server.ask('traces')) - tracesBefore;
    }
    await subject.stop();
    const expected = MODES[mode].silent ? 0 : sent;
    if (reported !== undefined && reported !== expected)
      throw new Error(`${mode} reported ${reported} of ${sent} ${client} requests`);
  }
  const pin = () => canPin && spawnSync('taskset', ['-a', '-c', '-p', '1', String(subject.pid)]);
  return { ...subject, pin, finish };
}
