// Paging also calls one route many times, and its tokens are redacted although they open nothing.
import { isPaging } from '../../sanitize/names';
import { REDACTED } from '../../sanitize/shapes';

const PARAMETER = /[?&]([^=&]*)=([^&]*)/g;
const POSITION = /^(?:start|from|first|p|part_?number|chunk|index|start_?(?:at|index|row))$/i;

function isPagingParameter(name: string, value: string): boolean {
  return isPaging(name) || (POSITION.test(name) && /^\d+$/.test(value));
}

export function withoutPaging(uri: string): string {
  const bare = uri.includes('?')
    ? uri.replace(PARAMETER, (all, name, value) => (isPagingParameter(name, value) ? '' : all))
    : uri;
  return bare.replace(/\/page\/\d+/, '/page');
}

export function hidesPageToken(uri: string): boolean {
  return [...uri.matchAll(PARAMETER)].some(([, name = '', value]) => value === REDACTED && isPaging(name));
}
