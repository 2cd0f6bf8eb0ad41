// Finds the code that made a call: the first frame above the HTTP client, and the app's own frames from there on.
import type { Caller, Frame } from '../../../contract/event';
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
  for (const site of callSites(top)) {
    const script = scriptOf(site);
    if (!script || script.role === 'plumbing' || (nearest && script.package !== undefined)) continue;
    const line = script.role === 'host' ? undefined : script.lineAt(site);
    if (line === null || line?.role === 'plumbing') continue;
    if (line?.role !== 'author') {
      hostSite ??= site;
      continue;
    }
    nearest ??= line;
    const last = frames.at(-1);
    if (line.package !== undefined || (last?.line === line.frame.line && last.file === line.frame.file)) continue;
    if (frames.push(line.frame) === MAX_FRAMES) break;
  }
  if (!nearest && hostSite) nearest = scriptOf(hostSite)?.lineAt(hostSite) ?? undefined;
  if (!nearest) return undefined;
  const { file, line } = nearest.frame;
  const caller = nearest.package === undefined ? { file, line } : { package: nearest.package, file, line };
  return Object.freeze(frames.length === 0 ? caller : Object.assign(caller, { frames: Object.freeze(frames) }));
}
