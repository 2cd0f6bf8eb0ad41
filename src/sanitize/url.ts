import { decode } from './decode';
import type { Secrets } from './secrets';
import { holdsToken, REDACTED, withoutWebhookSecret } from './shapes';

export const MAX_URL_LENGTH = 16 * 1024;
// The global one may be a polyfill.
const { Buffer } = process.getBuiltinModule('node:buffer');
const CUT_MARK = '[TRUNCATED]';

// Two cheap tests spare most paths the rest. Every token has a capital or a punctuation mark.
const NOT_PLAIN = /[^a-z\d/]|webhooks/;
const PATH_NEEDS_A_LOOK = /[%=:@]|\/(?:services|workflows|triggers|webhooks)\//;

export function scrubPath(path: string, secrets: Secrets): string {
  if (!secrets.hasPatterns && !(NOT_PLAIN.test(path) && (PATH_NEEDS_A_LOOK.test(path) || holdsToken(path))))
    return path;
  return scrubSegments(path, secrets);
}

function scrubSegments(path: string, secrets: Secrets): string {
  const segments = withoutWebhookSecret(path).split('/');
  return segments
    .map((segment, index) => {
      // A URL inside a path, as in /proxy/https://user:password@host/.
      const isAuthority = segments[index - 1] === '' && segments[index - 2]?.endsWith(':');
      if (isAuthority && decode(segment).includes('@')) return REDACTED;
      return segment !== '' && secrets.isInside(segment) ? REDACTED : segment;
    })
    .join('/');
}

/** Replaces the secret values of a query (given without its `?`) and leaves every other byte. */
export function scrubQuery(query: string, secrets: Secrets): string {
  let result = '';
  let copied = 0;
  for (let start = 0; start < query.length; ) {
    const separator = query.indexOf('&', start);
    const end = separator === -1 ? query.length : separator;
    const secretAt = findSecret(query.slice(start, end), secrets);
    if (secretAt !== -1) {
      result += query.slice(copied, start + secretAt) + REDACTED;
      copied = end;
    }
    start = end + 1;
  }
  return copied === 0 ? query : result + query.slice(copied);
}

/** Where in one `name=value` the secret starts, or -1. */
function findSecret(parameter: string, secrets: Secrets): number {
  const equals = parameter.indexOf('=');
  if (equals === -1) return secrets.isInside(parameter) ? 0 : -1;
  const name = secrets.judgeName(parameter.slice(0, equals));
  if (name.isSecret) return 0;
  const isNamed = parameter.length - equals - 1 >= name.shortestSecret;
  return isNamed || secrets.isInside(parameter.slice(equals + 1)) ? equals + 1 : -1;
}

/** Scrubs a URL by its punctuation alone, for text that no parser accepts and for relative URLs. */
export function scrubLooseUrl(text: string, secrets: Secrets): string {
  const [address = ''] = withoutUserinfo(text).split('#', 1);
  const mark = address.indexOf('?');
  if (mark === -1) return scrubPath(address, secrets);
  return `${scrubPath(address.slice(0, mark), secrets)}?${scrubQuery(address.slice(mark + 1), secrets)}`;
}

function withoutUserinfo(text: string): string {
  const start = /^(?:[^/?#@]*:)?\/\//.exec(text)?.[0].length ?? 0;
  if (start === 0 && text.startsWith('/')) return text;
  const rest = text.slice(start);
  const [authority = ''] = rest.split(/[/?#]/, 1);
  // An unescaped `/`, `?` or `#` in a password ends the authority early, with no port after its colon.
  const isCutShort = /:(?!\d*$)/.test(authority.slice(authority.lastIndexOf('@') + 1).replace(/^\[.*\]/, ''));
  const at = (isCutShort ? rest : authority).lastIndexOf('@');
  return at === -1 ? text : text.slice(0, start) + rest.slice(at + 1);
}

export function truncate(text: string, limit: number): string {
  if (text.length <= limit) return text;
  // Half of `=REDACTED` would read as a new secret on a second pass.
  const head = text.slice(0, limit - CUT_MARK.length).replace(/=[A-Z]{0,8}$/, '');
  // The copy lets go of the long original, which a slice would keep alive.
  return Buffer.from(head + CUT_MARK).toString();
}
