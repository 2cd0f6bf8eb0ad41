// A script that Node runs, and the lines of source behind its call sites.

import type { Frame } from '../../../contract/event';
import type { Sanitizer } from '../../../sanitize/sanitizer';
import { existsSync } from '../../../shared/files';
import { packageOf } from '../../../shared/package-of';
import { Recent } from '../../../shared/recent';
import { currentSettings } from '../settings';
import { type Locator, locatorFor } from './locator';
import { type Role, roleOf } from './roles';
import { isForeign, scriptNameOf } from './sites';

const REMEMBERED_SCRIPTS = 2000;
/** Code from before an edit may still be running. */
const REMEMBERED_VERSIONS = 2;
/** No path is longer. */
const LONGEST_NAME = 4096;
/** Next.js builds its own code and the app's into the same files. */
const NEXT_BUILD = /[\\/]\.next[\\/]/;
/** React replays a server's stack through functions that it makes up. */
const REPLAYED = /^(?:about|rsc):\/\/React\//;
/** `node -e`, `node -` and a worker's `eval`. As ES modules they get a made-up path. */
const FROM_COMMAND_LINE = /[\\/]\[(?:eval\d*|stdin|worker eval)\]$/;

const { isAbsolute } = process.getBuiltinModule('node:path');
const { unescape: unescapeQuery } = process.getBuiltinModule('node:querystring');
const { fileURLToPath } = process.getBuiltinModule('node:url');

/** A frame as its author wrote it, and whose code it is. */
export interface SourceLine {
  readonly frame: Frame;
  readonly package: string | undefined;
  readonly role: Role;
}

interface Version {
  readonly locator: Locator;
  /** By offset. A call is made from the same few lines again and again. `null` for code that a tool made up. */
  readonly lines: Map<number, SourceLine | null>;
  /** What the names in `lines` were cleaned with. */
  sanitizer: Sanitizer;
}

export class Script {
  readonly package: string | undefined;
  readonly role: Role;
  /** Its path, or else its name. Not sanitized. */
  readonly #file: string;
  /** By the hash of their code. */
  readonly #versions = new Recent<Version>(REMEMBERED_VERSIONS);
  #cleaned: { readonly sanitizer: Sanitizer; readonly name: string | undefined } | undefined;

  constructor(name: string) {
    this.#file = fileOf(name);
    this.package = packageOf(this.#file);
    this.role = roleOf(this.package);
  }

  /** `package` as it may be shown. */
  cleanPackage(): string | undefined {
    const { sanitizer } = currentSettings();
    if (this.#cleaned?.sanitizer !== sanitizer)
      this.#cleaned = { sanitizer, name: packageOf(sanitizer.file(this.#file)) };
    return this.#cleaned.name;
  }

  lineAt(site: NodeJS.CallSite): SourceLine | null {
    const version = this.#versionOf(site);
    const { sanitizer } = currentSettings();
    if (version.sanitizer !== sanitizer) version.lines.clear();
    version.sanitizer = sanitizer;
    const offset = site.getPosition();
    let line = version.lines.get(offset);
    if (line === undefined) {
      line = this.#locate(site, version);
      version.lines.set(offset, line);
    }
    return line;
  }

  #versionOf(site: NodeJS.CallSite): Version {
    const hash = site.getScriptHash();
    const known = this.#versions.get(hash);
    if (known && !known.locator.isOutdated?.()) return known;
    const path = isAbsolute(this.#file) && !FROM_COMMAND_LINE.test(this.#file) ? this.#file : undefined;
    const name = FROM_COMMAND_LINE.test(this.#file) ? '' : scriptNameOf(site);
    const locator = locatorFor({ name, path, hash, isEval: site.isEval(), isReloaded: !this.#versions.isEmpty });
    const version = { locator, lines: new Map(), sanitizer: currentSettings().sanitizer };
    this.#versions.set(hash, version);
    return version;
  }

  #locate(site: NodeJS.CallSite, { locator, sanitizer }: Version): SourceLine | null {
    const position = {
      line: site.getLineNumber() ?? 0,
      column: site.getColumnNumber() ?? 0,
      offset: site.getPosition(),
    };
    const found = locator.locate(position);
    const isMapped = typeof found === 'object';
    const { file: raw, line } = isMapped ? found : { file: this.#file, line: found ?? 0 };
    // Such as a virtual module of Vite's, or a template that was compiled to a function.
    if (site.isEval() && this.package === undefined && !existsSync(raw)) return null;
    const file = sanitizer.file(raw);
    // A bundle holds its dependencies, so there the map tells whose code it is.
    const bundled = packageOf(file) ?? (!isMapped && NEXT_BUILD.test(file) ? 'next' : undefined);
    const owner = this.package === undefined ? bundled : this.cleanPackage();
    return { frame: Object.freeze({ file, line }), package: owner, role: roleOf(owner) };
  }
}

function fileOf(name: string): string {
  try {
    if (name.startsWith('file:')) return fileURLToPath(name);
  } catch {
    return name;
  }
  // Vite adds a query to some paths: `/app/node_modules/a/index.js?v=1f3c`.
  return isAbsolute(name) && !existsSync(name) ? name.replace(/\?.*/s, '') : name;
}

/** `null` for a script of Node's or of this package. */
const scripts = new Recent<Script | null>(REMEMBERED_SCRIPTS);

export function scriptOf(site: NodeJS.CallSite): Script | null {
  const name = shortNameOf(site);
  let script = scripts.get(name);
  if (script === undefined) {
    script = isForeign(name) && !REPLAYED.test(name) ? new Script(name) : null;
    scripts.set(name, script);
  }
  return script;
}

function shortNameOf(site: NodeJS.CallSite): string {
  const name = scriptNameOf(site);
  if (!name.startsWith('data:')) return name.length > LONGEST_NAME ? '(long name)' : name;
  // On Node 20, tsx runs some files as `data:` modules, and names the file in the query.
  const file = /\?filePath=([^?&]+)$/.exec(name.slice(-LONGEST_NAME))?.[1];
  if (file !== undefined && isAbsolute(unescapeQuery(file))) return unescapeQuery(file);
  // The URL is the module's whole code, so its hash stands in for that.
  return `${/^data:(?:text|application)\/[a-z-]{1,20}(?=[;,])/.exec(name)?.[0] ?? 'data:'},${site.getScriptHash()}`;
}
