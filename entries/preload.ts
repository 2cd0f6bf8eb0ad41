import type { Config } from '../src/agent/preload/config-file';
import { type Environment, namesOutput, readEnvironment } from '../src/agent/preload/environment';
import { asPm2App } from '../src/agent/runtime/pm2';
import { tellOperator } from '../src/agent/runtime/stderr';
import { isWorkerThread } from '../src/agent/runtime/sudden-end';
import { messageOf } from '../src/agent/runtime/warn';
import { openLog } from '../src/agent/subscribers/log';
import type { SubscriberObject } from '../src/contract/subscriber';
import { PREFIX } from '../src/contract/variables';
import { plainText } from '../src/shared/plain-text';
import { agent } from './agent';

/** The flag may be given twice, as on the command line and in `NODE_OPTIONS`, or for two copies. */
const HAS_OUTPUTS = Symbol.for('http-instrumentation.preloaded');
/** Holds what `whyOff` gives, where every copy of the package finds it. */
const WHY_OFF = Symbol.for('http-instrumentation.off');

/** Why a preload left the agent off in this process: one line, which names the bad setting and may quote its value. */
export function whyOff(): string | undefined {
  return Reflect.get(process, WHY_OFF);
}

/** For `http-instrumentation/register`. */
export function preload(): void {
  start({ logByDefault: true });
}

interface StartOptions {
  readonly logByDefault: boolean;
  /** They count where the process has no variable of that name. */
  readonly variables?: Readonly<Record<string, string>> | undefined;
}

/** Starts the agent from the environment. On a bad setting it says so, starts nothing and returns false. */
export function start(options: StartOptions): boolean {
  if (Object.hasOwn(process, HAS_OUTPUTS)) return agent().isInitialized();
  return asPm2App(() => startOnce(options));
}

function startOnce({ logByDefault, variables }: StartOptions): boolean {
  try {
    const environment = readEnvironment(variables ? { ...variables, ...process.env } : process.env, agent().hookNames);
    // A worker thread would only repeat what its process has said.
    for (const warning of environment.warnings)
      if (!isWorkerThread()) tellOperator(`http-instrumentation: ${plainText(warning)}`);
    const config = readConfig(environment);
    const hasOutputs = logByDefault || namesOutput(environment);
    const outputs = hasOutputs ? openOutputs(environment, config) : [];
    agent().initialize(config.options);
    // The app's own `initialize` replaces the file's options, but must not undo what its operator has turned on.
    const turnedOn = Object.entries(environment.switches).filter(([, isOn]) => isOn);
    if (turnedOn.length > 0) agent().retain?.(undefined, Object.fromEntries(turnedOn));
    for (const output of outputs) agent().subscribe(output);
    if (hasOutputs) Object.defineProperty(process, HAS_OUTPUTS, { value: true });
    return true;
  } catch (error) {
    Object.defineProperty(process, HAS_OUTPUTS, { value: true });
    Object.defineProperty(process, WHY_OFF, { value: plainText(messageOf(error).replace(/\s*\n\s*/g, ' ')) });
    tellOperator(`http-instrumentation is off: ${whyOff()}`);
    return false;
  }
}

/** Puts the name of the setting before the message of any error. */
function blaming<Result>(setting: string, fn: () => Result): Result {
  try {
    return fn();
  } catch (error) {
    throw new Error(`${PREFIX}${setting}: ${messageOf(error)}`);
  }
}

/** The config file, with the variables laid over it. */
function readConfig({ config, only, except, switches }: Environment): Config {
  const fromFile: Config =
    config === undefined
      ? { options: {} }
      : blaming(`CONFIG=${config}`, () => {
          const read = extras().readConfigFile(config);
          agent().validate(read.options);
          return read;
        });
  const options = {
    ...fromFile.options,
    ...(only && { only }),
    ...(except && { except }),
    ...switches,
  };
  return { ...fromFile, options };
}

function openOwnLog(environment: Environment): SubscriberObject[] {
  const { logFile: file, logLevel: level, logSample: sample = 1, otel } = environment;
  const format = environment.log ?? (file === undefined && namesOutput(environment) ? 'off' : 'on');
  if (format === 'off') return [];
  const options = { sample, ...(format !== 'on' && { format }), ...(file && { file }), ...(level && { level }) };
  const log = blaming(`LOG_FILE=${file}`, () =>
    openLog(options, () => ({ Sampler: sampler().Sampler, silence: agent().silence })),
  );
  if (sample < 1 && otel !== 'sdk') sampler().writeTotalsAtSignals(log);
  return [log];
}

function openOutputs(environment: Environment, config: Config): SubscriberObject[] {
  const { otel, statsd, statsdTags: tagNames } = environment;
  const outputs = openOwnLog(environment);
  if (otel) {
    const setting = `OTEL=${otel}${config.opentelemetry ? ` with "opentelemetry" from ${environment.config}` : ''}`;
    outputs.push(...blaming(setting, () => extras().openOpenTelemetry(otel, config)));
  }
  if (statsd) outputs.push(extras().openStatsd(statsd, tagNames));
  return outputs;
}

function extras(): typeof import('./preload-extras') {
  return require('./preload-extras');
}

function sampler(): typeof import('./sampler') {
  return require('./sampler');
}
