// Parsing makes V8 grow its young generation to some 100 MB, and its old one to four times what is alive.
// These functions hold both down.
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

/** Room for the lines that wait to be put in order. With less, each of them is moved to the old generation. */
const YOUNG_GENERATION = 16 * 1024 * 1024;

/** An unknown flag would print a complaint, so they are set only on the Node lines where they are known to exist. */
const knowsFlags = Number.parseInt(process.versions.node, 10) <= 26;
let isYoungGenerationFixed = false;

export function keepHeapSmall(): void {
  fixYoungGeneration();
  limitOldGeneration();
}

export function limitOldGeneration(): void {
  if (knowsFlags) setFlagsFromString('--heap-growing-percent=60');
}

/** A running process cannot set that size, but only stop its growth. So call this after each chunk of work. */
export function limitYoungGeneration(): void {
  if (isYoungGenerationFixed) return;
  const size = getHeapSpaceStatistics().find((space) => space.space_name === 'new_space')?.space_size;
  if (size === undefined || size > YOUNG_GENERATION / 2) fixYoungGeneration();
}

function fixYoungGeneration(): void {
  isYoungGenerationFixed = true;
  if (knowsFlags) setFlagsFromString('--semi-space-growth-factor=1');
}
