// For tests that run the built package in a process of its own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';

export const ROOT = join(import.meta.dirname, '../..');
export const PRELOAD = ['--import', 'http-instrumentation/register'];
export const JSON_LOG = { HTTP_INSTRUMENTATION_LOG: 'json' };

export function start(command, args, { env, cwd = ROOT, input, timeout = 55_000, ...options } = {}) {
  const child = spawn(command, args, {
    cwd,
    env: { ...process.env, ...env },
    timeout,
    killSignal: 'SIGKILL',
    ...options,
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name]?.setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  child.stdin?.on('error', () => {}).end(input);
  const done = once(child, 'close').then(([code, signal]) => ({
    code,
    signal,
    ...output,
    events: eventsIn(output.stderr),
  }));
  return { child, output, done };
}

export const run = (command, args, options) => start(command, args, options).done;
export const node = (args, options) => run(process.execPath, args, options);

/** Runs ES module source with the repository as its working directory, so it can import the package by name. */
export const script = (source, { flags = [], ...options } = {}) =>
  node([...flags, '--input-type=module', '-e', source], options);

/** Like `script`, with the preload on and events as JSON on stderr. */
export const observed = (source, { flags = [], env, ...options } = {}) =>
  script(source, { flags: [...PRELOAD, ...flags], env: { ...JSON_LOG, ...env }, ...options });

export function eventsIn(text) {
  const lines = text.split('\n').filter((line) => line.startsWith('{"event":"request.http",'));
  return lines.map((line) => JSON.parse(line));
}

/** A folder with these files, removed when the test ends. */
export function folder(files = {}, prefix = 'app-') {
  const path = realpathSync(mkdtempSync(join(tmpdir(), prefix)));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(path, name)), { recursive: true });
    writeFileSync(join(path, name), content);
  }
  return path;
}
