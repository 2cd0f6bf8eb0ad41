import { secretsVersion } from '../../sanitize/environment/own-secrets';
import type { Sanitizer } from '../../sanitize/sanitizer';
import { Recent } from '../../shared/recent';

const GENERATION_SIZE = 1024;
const LONGEST_KEPT = 512;

/**
 * Remembers what `clean` made of texts that come again and again, such as routes and user agents.
 * It starts afresh when the options or the process's secrets change.
 */
export function cachedByText<Value>(
  clean: (text: string, sanitizer: Sanitizer) => Value,
): (text: string, sanitizer: Sanitizer) => Value {
  let cache: { sanitizer: Sanitizer; version: number; values: Recent<Value> } | undefined;
  return (text, sanitizer) => {
    if (text.length > LONGEST_KEPT) return clean(text, sanitizer);
    if (cache?.sanitizer !== sanitizer || cache.version !== secretsVersion) {
      cache = { sanitizer, version: secretsVersion, values: new Recent(GENERATION_SIZE) };
    }
    let value = cache.values.get(text);
    if (value === undefined) {
      value = clean(text, sanitizer);
      cache.values.set(text, value);
    }
    return value;
  };
}
