import { setFlagsFromString } from 'node:v8';

/**
 * Parsing makes V8 grow its young generation to some 100 MB, for no gain in speed. An unknown flag
 * would print a complaint, so this is set only on the Node lines where it is known to exist.
 */
export function keepYoungGenerationSmall(): void {
  if (Number.parseInt(process.versions.node, 10) <= 26) setFlagsFromString('--semi-space-growth-factor=1');
}
