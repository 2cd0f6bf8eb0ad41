import { refuse } from '../../shared/validate';
import { isModelName } from '../secrets/models';
import { foldName, foldSegment } from './ids';
import { type RouteHints, splitByProtocol } from './protocols';

/** Lower-case letters alone are a word, unless there are enough of them for a hash. */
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
export function routeOf(path: string, templates: readonly RouteTemplate[], hints?: RouteHints): string {
  for (const { template, pattern } of templates) if (pattern.test(path)) return template;
  const split = splitByProtocol(path, hints);
  return split ? (foldPath(split[0]) + split[1]).slice(0, MAX_ROUTE_LENGTH) : foldPath(path);
}

function foldPath(path: string): string {
  if (path.length <= MAX_ROUTE_LENGTH) return foldIds(path);
  // Half a segment could be half an e-mail address.
  return `${foldIds(path.slice(0, Math.max(0, path.lastIndexOf('/', MAX_ROUTE_LENGTH - 4))))}/:id`.slice(
    0,
    MAX_ROUTE_LENGTH,
  );
}

/** The route as 0.2.0 gave it, which took most models' names for ids. A baseline of that release holds it so. */
export function withModelsFolded(route: string): string {
  return route.replace(/[^/]+/g, (segment, start: number) =>
    isModelName(segment, route.slice(0, start)) ? foldName(segment) : segment,
  );
}

/** One pass settles numbers and plain words, so that few segments reach the patterns. */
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
    const isWord = (letters === length && length < SHORTEST_HASH) || (length === 2 && digits === 1 && letters === 1);
    if (!isWord) {
      const segment = path.slice(start, index);
      const isNumber = digits === length && length !== 1 && length !== 8;
      const folded = isNumber ? ':id' : foldSegment(segment, path.slice(0, start), index >= path.length - 1);
      if (folded !== segment) {
        route += path.slice(copied, start) + folded;
        copied = index;
      }
    }
    start = index + 1;
    digits = letters = 0;
  }
  return copied === 0 ? path : route + path.slice(copied);
}
