// A library with a queue starts one caller's work in the async context of another: whoever emptied the queue, or
// opened the connection. So the scope is noted where work joins the queue, and entered again where it leaves.
// The app's own AsyncLocalStorage is left as the library leaves it.
import { parentStartListeners } from '../../src/agent/calls/parent';
import { audience, isListening } from '../../src/agent/delivery/audience';
import { currentScope, type Scope } from '../../src/agent/scope/scope';
import { keepTrace } from '../../src/agent/scope/trace-context';
import type { ContextRunner } from '../../src/contract/parent-watcher';
import { now } from '../../src/shared/clock';
import { dials } from '../clients/shared/connections';
import { isLoaded, onArrival } from '../patching/arrivals';
import { HTTP_CHANNEL } from '../patching/first-use';
import { guarded, type Patches } from '../patching/patches';
import { slot } from '../patching/slot';
import { loadedExports } from './patterns';

/** A method, and which of its arguments is the piece of work. With none, it is the receiver. */
type Step = readonly [method: string, argument?: number];

interface Queue {
  /** The name under which the file exports the class, if that is not its whole export. */
  readonly name?: string;
  readonly joins: Step;
  readonly leaves: Step;
}

const QUEUE_FILE =
  /[\\/](?:bottleneck[\\/](?:light|es5|lib[\\/]Bottleneck)|grpc-js[\\/]build[\\/]src[\\/](?:resolving|load-balancing)-call)\.js$/;

const QUEUES: readonly Queue[] = [
  // Bottleneck 2.19, which octokit uses.
  { joins: ['_receive', 0], leaves: ['_run', 1] },
  // @grpc/grpc-js 1.8 to 1.14. A call waits for the name to be resolved, and then for a connection.
  { name: 'ResolvingCall', joins: ['start'], leaves: ['getConfig'] },
  { name: 'LoadBalancingCall', joins: ['start'], leaves: ['doPick'] },
];

const FIRST_LOOKS = 16;
const LOOK_EVERY_MS = 5000;

interface Kept extends Scope {
  readonly trace: ContextRunner | undefined;
}

const kept = slot<Kept>();

export function watchQueues(patches: Patches): void {
  const look = (): void => {
    for (const exported of loadedExports(QUEUE_FILE)) for (const queue of QUEUES) watchQueue(patches, exported, queue);
  };
  look();
  const onParentStart = seldom(look);
  parentStartListeners.add(onParentStart);
  patches.add(() => parentStartListeners.delete(onParentStart));
  // For an app with spans of its own and no parents. gRPC loads these modules, and each of its calls is an emitter.
  for (const channel of [HTTP_CHANNEL, 'http2.client.stream.created']) {
    let hasMetCall = false;
    onArrival(patches, channel, (emitter) => {
      if (emitter && (hasMetCall || !('getPeer' in emitter))) return;
      hasMetCall = emitter !== undefined;
      look();
    });
  }
  // The last chance, where those modules were loaded earlier: the calls that wait for this connection get no trace.
  const onDial = seldom(look);
  dials.claim(patches, () => void (isLoaded('http2') && onDial(now())));
}

/** A look reads the name of every loaded file, so after the first few it is taken only now and then. */
function seldom(look: () => void): (time: number) => void {
  let [looks, lookedAt] = [0, 0];
  return (time) => {
    if (looks >= FIRST_LOOKS && time - lookedAt < LOOK_EVERY_MS) return;
    looks++;
    lookedAt = time;
    guarded(look);
  };
}

/** The trace is left alone unless a subscriber reads it as a call starts. */
function traceToKeep(hasSpan: boolean): ContextRunner | undefined {
  return audience.callWatchers.length > 0 ? keepTrace(hasSpan) : undefined;
}

function watchQueue(patches: Patches, exported: object, { name, joins, leaves }: Queue): void {
  const prototype = (name === undefined ? exported : Reflect.get(exported, name))?.prototype;
  if (!prototype || !(joins[0] in prototype && leaves[0] in prototype) || !patches.isNew(prototype)) return;
  const workOf = ([, argument]: Step, self: object, args: readonly unknown[]): object =>
    argument === undefined ? self : (args[argument] as object);

  patches.before(prototype, joins[0], (self: object, _, __, args) => {
    if (isListening()) kept.set(workOf(joins, self, args), { ...currentScope(), trace: traceToKeep(true) });
  });
  // Work that joined before the library was found gets no parent, which is better than another's.
  const scopeOf = (self: object, args: readonly unknown[]): Kept | undefined =>
    isListening()
      ? (kept.get(workOf(leaves, self, args)) ?? { ...currentScope(), parent: undefined, trace: traceToKeep(false) })
      : undefined;
  patches.inScope(prototype, leaves[0], scopeOf, ({ trace }) => trace);
}
