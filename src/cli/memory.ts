import { setFlagsFromString } from 'node:v8';

/**
 * Parsing makes V8 grow its young generation to some 100 MB, and its old one to four times what is alive. An unknown
 * flag would print a complaint, so these are set only on the Node lines where they are known to exist.
 */
export function keepHeapSmall(): void {
  if (Number.parseInt(process.versions.node, 10) > 26) return;
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--heap-growing-percent=60');
}
