// How earlier releases spelled what today's agent reports.
import { routeOf, withModelsFolded } from '../../sanitize/routes/index';
import { Sanitizer } from '../../sanitize/sanitizer';
import type { Refolding } from './reading';

export function refoldingIn(env: NodeJS.ProcessEnv): Refolding {
  const sanitizer = new Sanitizer();
  // 0.3.0 took the value of any such variable for a secret, even the plain word of `BUILDKITE_STEP_KEY=notifications`.
  const hidden = new Set(Object.entries(env).flatMap(([name, value]) => (/_KEYS?$/i.test(name) && value) || []));
  return {
    toCurrent: (route) => routeOf(route, []),
    toEarlier: [withModelsFolded, (route) => route.replace(/[^/]+/g, (word) => (hidden.has(word) ? ':id' : word))],
    // A name such as `GET /orders` is an incoming request's, which 0.2.0 did not redact.
    toEarlierJob: (name) => (name.includes(' /') ? name : sanitizer.label(name)),
  };
}
