// With no pattern, nothing says that `amber` in `/dashboard/amber` is a parameter's value. It shows only in how many
// different words come to stand at that place.
import { Recent } from '../../../shared/recent';

const WORD = ':name';
const MOST_WORDS = 20;
/** Where an app's endpoints stand side by side: at the root, and after such a segment. */
const BEFORE_ENDPOINTS = /^(?:|api|rest|t?rpc|v\d+)$/i;
const MOST_ENDPOINTS = 100;
const MOST_PLACES = 5000;
/** What follows one of these is likely a code from an e-mail, unless it is a plain word or a small number. */
const CODE_IN_LINK =
  /(\/(?:[a-z]+[_-])?(?:activat(?:e|ions?)|confirm(?:ations?)?|verif(?:y|ications?)|reset|recover|invit(?:es?|ations?)|unlock|unsubscribe|magic)(?:[_-][a-z]+)?\/)(?!(?:[a-z]{1,12}|\d{1,3})(?:\/|$)|:)[^/]+/g;
/** Nearly every path fails this test, which costs a fraction of that one. */
const MAY_BE_LINK = /activat|confirm|verif|reset|recover|invit|unlock|unsubscribe|magic/;

/** One place in a path. It has `words` until there are too many, and from then on one place follows them all. */
interface Place {
  words: Map<string, Place> | undefined;
  afterAny: Place | undefined;
}

const newPlace = (): Place => ({ words: new Map(), afterAny: undefined });
const root = newPlace();
let places = 0;

/** It is emptied whenever a place loses its words. */
const folds = new Recent<string>(512);

/** Takes a route whose ids are folded already. */
export function foldWords(route: string): string {
  return folds.getOrMake(route, learnAndFold);
}

function learnAndFold(route: string): string {
  let place: Place | undefined = root;
  let before = '';
  let folded = '';
  for (const segment of withoutCodes(route, ':id').split('/').slice(1)) {
    const words: Place['words'] = place?.words;
    let next: Place | undefined = words?.get(segment);
    if (place && words && !next) {
      if (words.size >= (BEFORE_ENDPOINTS.test(before) ? MOST_ENDPOINTS : MOST_WORDS)) {
        place.words = undefined;
        place.afterAny = newPlace();
        folds.clear();
      } else if (places < MOST_PLACES) {
        places++;
        next = newPlace();
        words.set(segment, next);
      }
    }
    before = next || segment === '' || segment.startsWith(':') ? segment : WORD;
    folded += `/${before}`;
    place = next ?? place?.afterAny;
  }
  return folded;
}

export function withoutCodes(path: string, replacement: string): string {
  return MAY_BE_LINK.test(path) ? path.replace(CODE_IN_LINK, `$1${replacement}`) : path;
}
