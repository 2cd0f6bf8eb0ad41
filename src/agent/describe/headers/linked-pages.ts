// Remembers the URLs that responses name in a `Link` header, so that a request for one is known to be for a page.
import { URL } from '../../../shared/builtins';
import { Recent } from '../../../shared/recent';

const REMEMBERED = 500;
const LONGEST_HEADER = 8192;
const LINK = /<([^<>]*)>([^<]*)/g;
const TO_A_PAGE = /\brel="?[^";,]{0,40}?\b(?:next|prev|previous)\b/i;

/** A request's URL as its hook saw it. */
export interface RawUrl {
  readonly origin: string;
  readonly path: string;
}

/** The URLs are raw, and never leave this class. */
export class LinkedPages {
  readonly #urls = new Recent<true>(REMEMBERED);

  note(header: string, { origin, path }: RawUrl): void {
    for (const [, reference = '', parameters = ''] of header.slice(0, LONGEST_HEADER).matchAll(LINK)) {
      const url = TO_A_PAGE.test(parameters) ? URL.parse(reference, toUrl(origin, path)) : null;
      // Behind a proxy, a server names itself by another origin than the one that the app calls.
      if (url) this.#urls.set(url.pathname + url.search, true);
    }
  }

  has({ origin, path }: RawUrl): boolean {
    if (this.#urls.isEmpty || path.length > LONGEST_HEADER) return false;
    const url = path.startsWith('/') ? undefined : URL.parse(path, origin);
    return this.#urls.get(url ? url.pathname + url.search : path) === true;
  }
}

/** A request to a forward proxy has a whole URL for its path. */
function toUrl(origin: string, path: string): string {
  return path.startsWith('/') ? origin + path : path;
}
