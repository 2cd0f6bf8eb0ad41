// Finds the code that made a call: the first frame above the HTTP client, and the app's own frames from there on.
import type { Caller, Draft, Frame } from '../../../contract/event';
import { type SourceLine, scriptOf } from './script';
import { callSites, type Top } from './sites';

const MAX_FRAMES = 5;

/** `null` while nothing has been noted. */
let noted: Caller | undefined | null = null;

/**
 * Finds the caller of the call that is about to start. A stack costs by its depth, so a hook does this
 * where it enters a client that it will hear from only far inside. Gives whether `forgetCaller` is due.
 */
export function noteCaller(): boolean {
  if (noted !== null) return false;
  noted = findCaller(noteCaller);
  return true;
}

/** Runs `fn`, in which a call may start, with a caller that was found a moment ago. */
export function withCaller<Result>(caller: Caller, fn: () => Result): Result {
  noted ??= caller;
  try {
    return fn();
  } finally {
    noted = null;
  }
}

export function forgetCaller(): void {
  noted = null;
}

export function takeCaller(top: Top): Caller | undefined {
  const caller = noted === null ? findCaller(top) : noted;
  noted = null;
  return caller;
}

export function findCaller(top?: Top): Caller | undefined {
  let nearest: SourceLine | undefined;
  /** The first frame of a host such as Next.js. Its map is large, and is read only if no other frame is found. */
  let hostSite: NodeJS.CallSite | undefined;
  const frames: Frame[] = [];
  const packages: string[] = [];
  // A dependency above the app's own code, such as Express, only ran that code.
  const notePackage = (name: string | undefined): void => {
    if (name !== undefined && frames.length === 0 && !packages.includes(name)) packages.push(name);
  };
  for (const site of callSites(top)) {
    const script = scriptOf(site);
    if (!script || script.role === 'plumbing') continue;
    if (nearest && script.package !== undefined) {
      if (script.role === 'author' && frames.length === 0) notePackage(script.cleanPackage());
      continue;
    }
    const line = script.role === 'host' ? undefined : script.lineAt(site);
    if (line === null || line?.role === 'plumbing') continue;
    if (line?.role !== 'author') {
      hostSite ??= site;
      continue;
    }
    nearest ??= line;
    if (line.package !== undefined) notePackage(line.package);
    else if (!repeats(line.frame, frames.at(-1)) && frames.push(line.frame) === MAX_FRAMES) break;
  }
  if (!nearest && hostSite) nearest = scriptOf(hostSite)?.lineAt(hostSite) ?? undefined;
  if (!nearest) return undefined;
  const { file, line } = nearest.frame;
  const caller: Draft<Caller> =
    nearest.package === undefined ? { file, line } : { package: nearest.package, file, line };
  if (packages.length > 1) caller.packages = Object.freeze(packages);
  if (frames.length > 0) caller.frames = Object.freeze(frames);
  return Object.freeze(caller);
}

function repeats(frame: Frame, last: Frame | undefined): boolean {
  return last?.line === frame.line && last.file === frame.file;
}
