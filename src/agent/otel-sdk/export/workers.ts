// The app's worker threads get no last word when they are terminated, or when the process ends around them. So each
// hands over every span as it ends, to the thread that started it, and that one exports.
import type { BroadcastChannel, MessagePort } from 'node:worker_threads';
import { NativePromise } from '../../../shared/builtins';
import type { Batch, Item } from './batch';
import { boundedWait, type Output } from './output';

type Message =
  | { readonly kind: 'TRACES' | 'LOGS'; readonly item: Item }
  | { readonly batch: Batch }
  | { readonly flushAndAnswerOn: string };

const threads = { ...process.getBuiltinModule('node:worker_threads') };

/** A worker with other `OTEL_*` variables is another service, or has another collector, and finds no channel. */
function channelKey(): string {
  const settings = Object.entries(process.env).filter(([name]) => name.startsWith('OTEL_'));
  return `http-instrumentation.export ${JSON.stringify(settings.sort())}`;
}

/** The channel is open only for a moment, because an open one gets the messages of all the other workers. */
function post(name: string, message: Message | 'flushed'): void {
  const channel = new threads.BroadcastChannel(name);
  try {
    channel.postMessage(message);
  } finally {
    channel.close();
  }
}

function listen(name: string, onMessage: (message: Message) => void): BroadcastChannel {
  const channel = new threads.BroadcastChannel(name);
  channel.onmessage = (event) => onMessage((event as { data: Message }).data);
  return channel.unref();
}

/** Gives `output` what this thread's workers hand over. Returns the function that takes in what is still waiting. */
export function exportForWorkers(output: Output): () => void {
  const name = `http-instrumentation.export.${threads.threadId}`;
  function onMessage(message: Message): void {
    if ('item' in message) output.add(message.kind, message.item);
    else if ('batch' in message) output.send(message.batch);
    else void output.flush().then(() => post(message.flushAndAnswerOn, 'flushed'));
  }
  const channel = listen(name, onMessage) as unknown as MessagePort;
  threads.setEnvironmentData(channelKey(), name);
  return () => {
    // Bounded, because the workers may still be running.
    for (let count = 0; count < 20_000; count++) {
      const received = threads.receiveMessageOnPort(channel);
      if (!received) return;
      onMessage(received.message);
    }
  };
}

/** Gives nothing in the main thread, and in a worker for which no other thread exports. */
export function outputOfWorker(): Output | undefined {
  const name = threads.isMainThread ? undefined : threads.getEnvironmentData(channelKey());
  if (typeof name !== 'string') return undefined;
  const wait = boundedWait();
  let flushes = 0;
  // Closing a channel is work, so a listener of 'beforeExit' that ends a span would be called for ever.
  let kept: BroadcastChannel | undefined;
  process.once('beforeExit', () => {
    kept = new threads.BroadcastChannel(name).unref();
  });
  return {
    worksAtExit: true,
    add: (kind, item) => (kept ? kept.postMessage({ kind, item }) : post(name, { kind, item })),
    send: (batch) => post(name, { batch }),
    async flush() {
      const flushAndAnswerOn = `${name}.${threads.threadId}.${++flushes}`;
      let channel: BroadcastChannel | undefined;
      const answer = new NativePromise((resolve) => {
        channel = listen(flushAndAnswerOn, resolve);
      });
      post(name, { flushAndAnswerOn });
      await wait(answer);
      channel?.close();
    },
    finish(addTheRest) {
      addTheRest();
      return [];
    },
  };
}
