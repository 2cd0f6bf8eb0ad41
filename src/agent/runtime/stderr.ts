import { writeAll } from '../../shared/files';
import { pm2Writer } from './pm2';

/** Writes one line to the app's stderr before it returns, so it also works as the process ends. */
export function tellOperator(line: string): void {
  try {
    (pm2Writer(2) ?? ((text) => writeAll(2, text)))(`${line}\n`);
  } catch {
    // There is nowhere else to say it.
  }
}
