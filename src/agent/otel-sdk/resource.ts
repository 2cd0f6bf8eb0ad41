import type { Resource } from '@opentelemetry/resources';
import type { Packages } from './packages';

/**
 * The `process` detector would export the command line.
 * A later detector wins, so `env`, which reads OTEL_RESOURCE_ATTRIBUTES, is last.
 */
const DEFAULT_DETECTORS = ['host', 'serviceinstance', 'env'];

/** The resource that NodeSDK would detect. It does not show its own, and the meter provider needs the same. */
export function detectResource(packages: Packages): Resource {
  const resources = packages.get('resources');
  const all = new Map([
    ['host', resources.hostDetector],
    ['os', resources.osDetector],
    ['serviceinstance', resources.serviceInstanceIdDetector],
    ['process', resources.processDetector],
    ['env', resources.envDetector],
  ]);
  const names: string[] = process.env.OTEL_NODE_RESOURCE_DETECTORS?.match(/[^,\s]+/g) ?? DEFAULT_DETECTORS;
  const chosen = names.includes('all') ? [...all.keys()] : names.includes('none') ? [] : names;
  const detectors = chosen.flatMap((name) => all.get(name) ?? []);
  const resource = resources.defaultResource().merge(resources.detectResources({ detectors }));
  // Attributes such as `host.id` come by promise, and the resource takes them in only when it is asked to.
  resource.waitForAsyncAttributes?.().catch(() => {});
  return resource;
}
