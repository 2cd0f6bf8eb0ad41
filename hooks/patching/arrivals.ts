// Learns that the app is loading a module, with no loader hook and without loading it. Node's network
// modules and every copy of undici ask for their diagnostics channels as they load, and the first
// thing that can then be made with them is an EventEmitter.
import { nextTick } from '../../src/shared/builtins';
import { Transport } from './hook';
import { guarded, Patches } from './patches';

const channelNames = new Transport<string, never>((patches) => {
  patches.aroundLeaf(process.getBuiltinModule('node:diagnostics_channel'), 'channel', (self, args, original) => {
    // Twice, because the first hearing may have started hooks that wait for this very name.
    for (const _ of [1, 2]) guarded(() => channelNames.ask(String(args[0])));
    return Reflect.apply(original, self, args);
  });
});

const emitters = new Transport<object, never>((patches) => {
  patches.before(process.getBuiltinModule('node:events'), 'init', (emitter: object) => emitters.ask(emitter));
});

/** `hear` may be told of a name more than once. */
export function onChannelName(patches: Patches, hear: (name: string) => unknown): void {
  channelNames.claim(patches, (name) => void hear(name));
}

/** When `channel` is asked for, `look` is shown each new emitter until the next tick, and is then called with none. */
export function onArrival(patches: Patches, channel: string, look: (emitter: object | undefined) => void): void {
  let watch: Patches | undefined;
  patches.add(() => watch?.undo());
  onChannelName(patches, (name) => {
    if (name !== channel || watch) return;
    watch = new Patches();
    emitters.claim(watch, (emitter) => void look(emitter));
    nextTick(guarded, () => {
      watch?.undo();
      watch = undefined;
      if (patches.active) look(undefined);
    });
  });
}

/** Whether one of Node's modules is loaded. Where that cannot be told, it counts as loaded. */
export function isLoaded(name: string): boolean {
  const { moduleLoadList, versions } = process as NodeJS.Process & { moduleLoadList?: readonly string[] };
  // In a sandbox such as Jest's, `process` is a copy and its list is stale.
  const isSandbox = !(process.getBuiltinModule('node:events') instanceof Function);
  if (isSandbox || versions.bun || versions.deno || !moduleLoadList?.includes('NativeModule events')) return true;
  return moduleLoadList.includes(`NativeModule ${name}`);
}

/** Runs `install` once: now, or as soon as the app has loaded the module and before it can use it. */
export function whenLoaded(patches: Patches, name: string, channel: string, install: () => void): void {
  let isInstalled = false;
  const look = (): void => {
    if (isInstalled || !isLoaded(name)) return;
    isInstalled = true;
    install();
  };
  look();
  if (!isInstalled) onArrival(patches, channel, look);
}
