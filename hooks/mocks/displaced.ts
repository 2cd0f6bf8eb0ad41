// nock 15 and msw 3 patch Node's prototypes, and put back what they found when they are restored. That also removes
// a patch which the agent has laid over theirs, so such a patch is laid again.
import type { Patches } from '../patching/patches';
import { ownValue, sourceOf } from './realms';

const menders = new Set<() => void>();

/** Runs `patch`, which replaces the method. If it lay over a mock's, `mendPatches` runs it again once it has gone. */
export function keepPatched(patches: Patches, owner: object, name: string, patch: () => void): void {
  const isOverMock = sourceOf(ownValue(owner, name)).includes('[kPatched]');
  patch();
  if (!isOverMock) return;
  const ours = ownValue(owner, name);
  const mend = (): void => {
    if (ownValue(owner, name) === ours && patches.active) return;
    menders.delete(mend);
    if (patches.active) keepPatched(patches, owner, name, patch);
  };
  menders.add(mend);
}

/** For the start of a request. */
export function mendPatches(): void {
  if (menders.size > 0) for (const mend of [...menders]) mend();
}
