import { Recent } from '../../base/recent';
import type { Caller, Frame } from '../../contract/event';
import { callSites, isForeign, packageOf, type Top } from './sites';
import { type Mapper, mapperFor } from './source-maps';

const MAX_FRAMES = 5;
const REMEMBERED_FILES = 2000;
/** Next.js builds its own code and the app's into the same files. */
const NEXT_BUILD = /[\\/]\.next[\\/]/;

/** HTTP clients and what sits inside them. The caller is the first code above these. */
const PLUMBING = new RegExp(
  `^(?:${[
    'axios',
    'follow-redirects',
    'got',
    'undici',
    'node-fetch',
    'cross-fetch',
    'axios-retry',
    'ky',
    'superagent',
    'http2-wrapper',
    'cacheable-request',
    'p-cancelable',
    'agent-base',
    'agentkeepalive',
    '[\\w-]*proxy-agent',
    'nock',
    '@mswjs/interceptors',
    'dd-trace',
    '@opentelemetry/(?:api|context-async-hooks|instrumentation[\\w-]*)',
    'http-instrumentation',
  ].join('|')})$`,
);

/** A frame as its author wrote it. */
interface Place {
  readonly frame: Frame;
  readonly package: string | undefined;
  readonly isPlumbing: boolean;
}

/** A file that Node runs. */
class Script {
  readonly file: string;
  readonly package: string | undefined;
  readonly isPlumbing: boolean;
  /** By offset. A call is made from the same few places again and again. */
  readonly #places = new Map<number, Place>();
  #mapper: Mapper | undefined;

  constructor(private readonly name: string) {
    this.file = name.startsWith('file:') ? process.getBuiltinModule('node:url').fileURLToPath(name) : name;
    this.package = packageOf(this.file);
    this.isPlumbing = PLUMBING.test(this.package ?? '');
  }

  placeOf(site: NodeJS.CallSite): Place {
    const offset = site.getPosition();
    let place = this.#places.get(offset);
    if (!place) {
      place = this.#locate(site.getLineNumber() ?? 0, site.getColumnNumber() ?? 0);
      this.#places.set(offset, place);
    }
    return place;
  }

  #locate(line: number, column: number): Place {
    this.#mapper ??= mapperFor(this.name, this.file);
    const mapped = this.#mapper(line, column);
    // A bundle holds its dependencies, so there the map tells whose code it is.
    const owner = this.package ?? (mapped ? packageOf(mapped.file) : NEXT_BUILD.test(this.file) ? 'next' : undefined);
    return {
      frame: Object.freeze(mapped ?? { file: this.file, line }),
      package: owner,
      isPlumbing: PLUMBING.test(owner ?? ''),
    };
  }
}

/** `false` for a file of Node's or of this package. */
const scripts = new Recent<Script | false>(REMEMBERED_FILES);

function scriptOf(name: string): Script | false {
  let script = scripts.get(name);
  if (script === undefined) {
    script = isForeign(name) && new Script(name);
    scripts.set(name, script);
  }
  return script;
}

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
  let nearest: Place | undefined;
  const frames: Frame[] = [];
  for (const site of callSites(top)) {
    const script = scriptOf(site.getFileName() ?? '');
    if (!script || script.isPlumbing || (nearest && script.package !== undefined)) continue;
    const place = script.placeOf(site);
    if (place.isPlumbing) continue;
    // Next.js wraps `fetch`, so it counts as the caller only where nothing else shows.
    if (!nearest || nearest.package === 'next') nearest = nearest && place.package === 'next' ? nearest : place;
    const last = frames.at(-1);
    if (place.package !== undefined || (last?.line === place.frame.line && last.file === place.frame.file)) continue;
    if (frames.push(place.frame) === MAX_FRAMES) break;
  }
  if (!nearest) return undefined;
  const { file, line } = nearest.frame;
  const caller = nearest.package === undefined ? { file, line } : { package: nearest.package, file, line };
  return Object.freeze(frames.length === 0 ? caller : Object.assign(caller, { frames: Object.freeze(frames) }));
}
