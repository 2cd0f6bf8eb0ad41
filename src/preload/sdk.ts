import { makingNoRequests, type SubscriberObject } from '../contract/subscriber';
import { loadPeer } from '../subscribers/opentelemetry/peers';

interface NodeSdk {
  start(): void;
  shutdown(): Promise<void>;
}

type SdkModule = { NodeSDK: new (options: object) => NodeSdk };

/** Where the user has not set them. */
const SDK_DEFAULTS = {
  // Bounds how long a dead collector can delay the exit.
  OTEL_EXPORTER_OTLP_TIMEOUT: '3000',
  // The `process` detector would export the command line, secrets included.
  OTEL_NODE_RESOURCE_DETECTORS: 'env,host,serviceinstance',
};

export function loadSdk(): SdkModule {
  return loadPeer('@opentelemetry/sdk-node', '@opentelemetry/sdk-node @opentelemetry/api');
}

/**
 * Starts the SDK from the `OTEL_*` variables; call it silenced, so that its timers are too.
 * Returns the subscriber that sends what is left when the app runs out of work.
 */
export function startSdk({ NodeSDK }: SdkModule, flush: () => unknown): SubscriberObject {
  const unset = Object.entries(SDK_DEFAULTS).filter(([name]) => !process.env[name]);
  const saved = unset.map(([name]) => [name, process.env[name]] as const);
  Object.assign(process.env, Object.fromEntries(unset));
  let sdk: NodeSdk;
  try {
    sdk = new NodeSDK({ instrumentations: [] });
    sdk.start();
  } finally {
    for (const [name, value] of saved) {
      if (value === undefined) delete process.env[name];
      else process.env[name] = value;
    }
  }

  // A flush is work, after which `beforeExit` comes again.
  let hasNews = true;
  const onBeforeExit = (): void => {
    if (hasNews) flush();
    hasNews = false;
  };
  process.on('beforeExit', onBeforeExit);
  return makingNoRequests({
    onEvent() {
      hasNews = true;
    },
    close() {
      process.off('beforeExit', onBeforeExit);
      return sdk.shutdown().catch(() => {});
    },
  });
}
