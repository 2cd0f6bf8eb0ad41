// Tells a name that a programmer wrote, such as `auth:refresh`, from one that has data in it, such as `otp:482913`.

import type { Secrets } from './index';
import { SHORTEST_HINTED } from './names';
import { looksRandom } from './random';

/** Words and short numbers with marks between them: `@aws-sdk/client-s3`, `Basic plans v2`, `auth:login (retry)`. */
const WORDS = /^@?(?:(?:\p{L}{1,31}|(?=[A-Za-z]*\d)[A-Za-z\d]{1,6})(?:[ ._/#-]|: ?|::| [(#]| - |\)?$))+$/u;
const LONG_NUMBER = /\d(?:\D*\d){2}/;

/** Whether the name reads as words. If so, what follows `auth:` in it is one more word, and no credential. */
export function isOrdinaryName(name: string, secrets: Secrets): boolean {
  if (!WORDS.test(name)) return false;
  const colon = name.indexOf(':');
  if (colon === -1) return true;
  const keys = name.match(/[\w.-]+(?=:)/g) ?? [];
  const values = name.slice(colon).match(/\w+/g) ?? [];
  return (
    !keys.some((key) => secrets.isOwnName(key)) &&
    !values.some((value) => LONG_NUMBER.test(value) || looksRandom(value, SHORTEST_HINTED))
  );
}
