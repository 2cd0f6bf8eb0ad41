import type { LogStream } from './stream-sink';

const streams: Partial<Record<1 | 2, LogStream>> = {};

/**
 * A stream for the descriptor, if that is a Windows console. The console reads plain bytes in its own code page, which
 * garbles UTF-8, whereas Node's terminal stream hands it UTF-16. The stream is our own, because the app may be spying
 * on `process.stderr`.
 */
export function windowsConsole(fd: 1 | 2): LogStream | undefined {
  if (process.platform !== 'win32') return undefined;
  const tty = process.getBuiltinModule('node:tty');
  if (tty.isatty(fd)) streams[fd] ??= new tty.WriteStream(fd);
  return streams[fd];
}
