import { refuse } from '../base/validate';

const IDS = [
  '[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}',
  '(?:sha\\d{1,3}(?::|%3[Aa]))?[0-9a-fA-F]{16,}',
  '(?=[a-f]*\\d)(?=\\d*[a-f])[0-9a-f]{7,15}', // a short hash; the digit keeps `defaced` a word
  // cus_9s6XKzkNRiz8i3 and ord_12345, but not user_settings, api_v2 or oauth2_clients
  '[A-Za-z]{1,12}(?:_[a-z]{1,8})?_(?:\\d{3,}|(?=[A-Za-z]*\\d+[A-Za-z]+\\d|[a-z0-9]*[A-Z]+[a-z]*[A-Z0-9]|[a-z]*\\d{3})[A-Za-z0-9]{8,})',
  '(?=(?:[A-Za-z]*\\d){3})[A-Za-z0-9]{20,}', // ULID, KSUID and other random ids
];
const ID = new RegExp(`^(?:\\d+|${IDS.join('|')})(?=(?:\\.[a-z]{2,5})?$)`);
/** Only a number can be an id and be shorter. */
const SHORTEST_ID = 4;
const SHORTEST_HASH = 16;
const SLASH = 47;
const MAX_ROUTE_LENGTH = 512;

export interface RouteTemplate {
  readonly template: string;
  readonly pattern: RegExp;
}

export function compileRoute(template: string, position: string): RouteTemplate {
  if (typeof template !== 'string' || !/^\/[^?#*\s]*(?:(?<=\/)\*)?$/.test(template) || /\/:(?!\w)/.test(template)) {
    refuse(position, 'a path such as "/repos/:owner/:repo" or "/files/*"', template);
  }
  const source = template
    .replace(/[.+^${}()|[\]\\]/g, '\\$&')
    .replace(/\*$/, '.*')
    .replace(/\/:\w+/g, '/[^/]+');
  return { template, pattern: new RegExp(`^${source}/?$`) };
}

/** The first template that fits the sanitized path, or else the path with its ids folded. */
export function routeOf(path: string, templates: readonly RouteTemplate[]): string {
  for (const { template, pattern } of templates) if (pattern.test(path)) return template;
  return foldIds(path.length > MAX_ROUTE_LENGTH ? path.slice(0, MAX_ROUTE_LENGTH) : path);
}

/** One pass settles numbers and plain words, so that few segments reach the pattern. */
function foldIds(path: string): string {
  let route = '';
  let copied = 0;
  let start = 0;
  let digits = 0;
  let letters = 0;
  for (let index = 0; index <= path.length; index++) {
    const code = index < path.length ? path.charCodeAt(index) : SLASH;
    if (code >= 48 && code <= 57) digits++;
    else if (code >= 97 && code <= 122) letters++;
    if (code !== SLASH) continue;

    const length = index - start;
    const isWord = length < SHORTEST_ID || (letters === length && length < SHORTEST_HASH);
    const idLength = digits === length ? length : isWord ? 0 : (ID.exec(path.slice(start, index))?.[0].length ?? 0);
    if (idLength > 0) {
      route += `${path.slice(copied, start)}:id`;
      copied = start + idLength;
    }
    start = index + 1;
    digits = letters = 0;
  }
  return copied === 0 ? path : route + path.slice(copied);
}
