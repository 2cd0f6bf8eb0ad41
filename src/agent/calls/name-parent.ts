import { truncate } from '../../sanitize/limits';
import { withoutPersonalData } from '../../sanitize/personal/index';
import { expectKeys, refuse } from '../../shared/validate';
import { cleanRoute } from '../describe/incoming/index';
import { currentSettings } from '../describe/settings';
import { cachedByText } from '../describe/text-cache';
import { warnOnce } from '../runtime/warn';
import { currentScope } from '../scope/scope';
import { LiveParent } from './parent';

type Text = string | null | undefined;

const LONGEST_NAME = 120;
/** A name may be a stranger's choice, as that of a GraphQL operation is. */
const MOST_NAMES = 1000;
const names = new Set<string>();

/** A name from the app, without secrets or personal data. */
export const cleanName = cachedByText((name, sanitizer): string =>
  // In an error's message, `auth:refresh` would be a credential. As a name it is ordinary.
  sanitizer.name(name) === name ? truncate(withoutPersonalData(name), LONGEST_NAME) : sanitizer.label(name),
);

/** The app may pass a request's URL by mistake. A `?` with no value after it marks an optional parameter. */
const cleanGivenRoute = cachedByText((route, sanitizer): string => {
  const query = route.indexOf('?');
  const path = query !== -1 && route.includes('=', query) ? route.slice(0, query) : route;
  return withoutPersonalData(cleanRoute(path, sanitizer));
});

export function nameParent(name: Text | { readonly route: Text }): void {
  const isRoute = typeof name === 'object' && name !== null;
  if (isRoute) expectKeys('nameParent({ route })', name, ['route']);
  const text = (isRoute ? name.route : name) ?? '';
  if (typeof text !== 'string') refuse(isRoute ? "nameParent's route" : "nameParent's name", 'a string', text);

  const { parent } = currentScope();
  if (text === '' || !(parent instanceof LiveParent) || parent.hasEnded) return;
  const clean = (isRoute ? cleanGivenRoute : cleanName)(text, currentSettings().sanitizer);
  if (names.size >= MOST_NAMES && !names.has(clean)) {
    warnOnce(nameParent, 'nameParent takes no new names', `it has been given ${MOST_NAMES} different ones`);
    return;
  }
  names.add(clean);
  if (isRoute) parent.givenRoute = clean;
  else parent.givenName = clean;
}
