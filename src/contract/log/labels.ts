// What every line of one log says about that log and the app that wrote it.
import { PREFIX } from '../variables';
import type { Level } from './entry';
import { LOG_VERSION, SAMPLED_LOG_VERSION } from './format';

export interface Labels {
  readonly app?: string | undefined;
  readonly release?: string | undefined;
  /** In a sampled log: the share of ordinary parents and lone calls that are written. */
  readonly sample?: number | undefined;
  /** In a log that leaves out the lines below this level. Loggers have a `level` of their own. */
  readonly minLevel?: Exclude<Level, 'info'> | undefined;
}

export function versionOf({ sample }: Labels): number {
  return sample === undefined ? LOG_VERSION : SAMPLED_LOG_VERSION;
}

/** The app's name and release: from our own variables, or else OpenTelemetry's, Datadog's or Sentry's. */
export function labelsIn(env: NodeJS.ProcessEnv): Pick<Labels, 'app' | 'release'> {
  const firstOf = (...values: (string | undefined)[]): string | undefined =>
    values.find((value) => value?.trim())?.trim();
  const resource = (key: string): string | undefined => attributeIn(env.OTEL_RESOURCE_ATTRIBUTES, key);
  return {
    app: firstOf(env[`${PREFIX}APP`], env.OTEL_SERVICE_NAME, resource('service.name'), env.DD_SERVICE),
    release: firstOf(env[`${PREFIX}RELEASE`], resource('service.version'), env.DD_VERSION, env.SENTRY_RELEASE),
  };
}

/** `list` has the form `key=value,key=value`, with percent-encoded values. */
function attributeIn(list: string | undefined, key: string): string | undefined {
  const pair = list?.split(',').findLast((each) => each.includes('=') && each.split('=', 1)[0]?.trim() === key);
  const value = pair?.slice(pair.indexOf('=') + 1);
  try {
    return value && decodeURIComponent(value);
  } catch {
    return value;
  }
}
