import type { ClientRequest } from 'node:http';
import type { Socket } from 'node:net';
import { Buffer, NativePromise, setImmediate, setTimeout } from '../../../shared/builtins';
import type { Batch, Exporter, RetryingTransport } from './internals';
import type { Address, Parcel } from './parcel';

const SUCCESS = { code: 0 };
const GRPC_READY = 2;
const UNREF_EVERY_MS = 50;
const CONNECT_PATIENCE_MS = 400;

/** An export that the SDK has begun, and to which the collector has not yet answered. */
interface Flight {
  readonly batch: Batch;
  /** Tells the SDK how it ended. Cleared once it has been told. */
  done: ((result: typeof SUCCESS) => void) | undefined;
  /** False until the event loop has turned. Until then nothing of it can have been sent. */
  hasHadTime: boolean;
}

/** One exporter of the SDK, with the exports that it has in flight. */
export class Outlet {
  readonly #flights = new Set<Flight>();
  readonly #released = new WeakSet<Socket>();
  readonly #http: RetryingTransport | undefined;
  #holdsProcess = true;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly exporter: Exporter,
    private readonly address: Address,
  ) {
    const send = exporter.export.bind(exporter);
    exporter.export = (batch, done) => {
      const flight: Flight = { batch, done, hasHadTime: false };
      this.#flights.add(flight);
      setImmediate(() => {
        flight.hasHadTime = true;
      }).unref();
      send(batch, (result) => {
        this.#flights.delete(flight);
        flight.done?.(result);
      });
      if (!this.#holdsProcess) this.letProcessEnd();
    };

    const transport = exporter._delegate?._transport;
    const http = transport && '_transport' in transport ? transport : undefined;
    this.#http = http;
    // The pause before a retry need not hold the process: while the SDK waits for an export, its own timer does.
    if (http)
      http.retry = (body, timeout, delay) =>
        new NativePromise((resolve) => setTimeout(resolve, delay).unref()).then(() =>
          http._transport.send(body, timeout),
        );
  }

  /**
   * From now on, exports go on in the background, and do not keep the process alive. Otherwise a collector's
   * outage would add seconds to a graceful shutdown. The last export sends what has not left by then.
   */
  letProcessEnd(): void {
    this.#holdsProcess = false;
    for (const flight of [...this.#flights]) {
      const { done } = flight;
      flight.done = undefined;
      done?.(SUCCESS);
    }
    for (const socket of this.#busySockets()) this.#release(socket);
    // An export gets its socket a moment after it starts, and another for each retry.
    if (this.#flights.size > 0)
      this.#timer ??= setTimeout(() => {
        this.#timer = undefined;
        this.letProcessEnd();
      }, UNREF_EVERY_MS).unref();
  }

  #release(socket: Socket): void {
    if (this.#released.has(socket)) return;
    this.#released.add(socket);
    socket.unref();
    // A connection that is still being made holds the process in spite of that. The exporter will try again.
    setTimeout(() => socket.connecting && socket.destroy(), CONNECT_PATIENCE_MS).unref();
  }

  /** The batches in flight that have not left the process. Sending the others again would double them. */
  takeUnsent(): Batch[] {
    const flights = [...this.#flights];
    this.#flights.clear();
    const transport = this.exporter._delegate?._transport;
    const channel = transport && '_client' in transport ? transport._client?.getChannel() : undefined;
    const unsent =
      channel?.getConnectivityState(false) === GRPC_READY
        ? flights.filter(({ hasHadTime }) => !hasHadTime)
        : flights.slice(this.#busySockets().filter(({ _httpMessage: request }) => request?.writableFinished).length);
    return unsent.map(({ batch }) => batch);
  }

  /** Encodes a batch as the exporter would. */
  pack(batch: Batch): Parcel {
    const bytes = this.exporter._delegate?._serializer?.serializeRequest(batch) ?? this.#toZipkin(batch);
    return { ...this.address, body: Buffer.from(bytes).toString('base64') };
  }

  #toZipkin(batch: Batch): Uint8Array {
    let json = '';
    const capturing: Exporter = Object.create(this.exporter);
    capturing._send = (spans) => {
      json = JSON.stringify(spans);
    };
    (Object.getPrototypeOf(this.exporter) as Exporter).export.call(capturing, batch, () => {});
    return Buffer.from(json);
  }

  #busySockets(): (Socket & { readonly _httpMessage?: ClientRequest | null })[] {
    return Object.values(this.#http?._transport._utils?.agent?.sockets ?? {}).flatMap((sockets) => sockets ?? []);
  }
}
