// The packages that sdk-node depends on. They are looked for beside it, because the app need not have them itself.
import type * as Api from '@opentelemetry/api';
import type * as Core from '@opentelemetry/core';
import type * as Resources from '@opentelemetry/resources';
import type * as Metrics from '@opentelemetry/sdk-metrics';

interface Known {
  api: typeof Api;
  core: typeof Core;
  resources: typeof Resources;
  'sdk-metrics': typeof Metrics;
}

export class Packages {
  readonly #require: NodeJS.Require;
  /** Kept, so that nothing is required again after start-up. */
  readonly #loaded: Partial<Known> = {};

  constructor(readonly sdkFile: string) {
    this.#require = process.getBuiltinModule('node:module').createRequire(sdkFile);
  }

  get<Name extends keyof Known>(name: Name): Known[Name] {
    this.#loaded[name] ??= this.#require(`@opentelemetry/${name}`);
    return this.#loaded[name] as Known[Name];
  }

  /** Makes an instance of a class that a package exports. */
  create<Instance>(name: string, className: string, options?: object): Instance {
    return new (this.#require(`@opentelemetry/${name}`)[className])(options);
  }

  has(name: string): boolean {
    try {
      return Boolean(this.#require.resolve(`@opentelemetry/${name}`));
    } catch {
      return false;
    }
  }
}
