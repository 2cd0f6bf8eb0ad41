import type { Socket } from 'node:dgram';
import { NativePromise, setTimeout } from '../../../shared/builtins';
import { warnOnce } from '../../runtime/warn';
import type { StatsdClient, Tags } from './index';

/** Fits an Ethernet frame. */
const PACKET_SIZE = 1400;
const FLUSH_MS = 100;
const RECONNECT_MS = 10_000;
const MAX_WAITING_PACKETS = 100;

/**
 * Sends DogStatsD lines for the preload, which may load no client library. The socket is connected
 * ahead of time, because only then is a send synchronous, and so possible at exit.
 */
export class UdpClient implements StatsdClient {
  /** Taken at start-up, so that a later spy on `dgram` does not see a reconnection. */
  readonly #createSocket = process.getBuiltinModule('node:dgram').createSocket;
  #socket: Socket | undefined;
  #packet = '';
  readonly #waiting: string[] = [];
  #timer: NodeJS.Timeout | undefined;
  #closed = false;
  /** The packets that the socket has not yet sent, plus one while it connects. */
  #busy = 1;
  readonly #onIdle: (() => void)[] = [];

  constructor(
    private readonly host: string,
    private readonly port: number,
  ) {
    this.#connect();
  }

  timing(name: string, ms: number, tags: Tags): void {
    this.#add(`${name}:${ms}|ms`, tags);
  }

  increment(name: string, by: number, tags: Tags): void {
    this.#add(`${name}:${by}|c`, tags);
  }

  /** It starts to send before it returns. The promise is there only if something is still to go out. */
  flush(): Promise<void> | undefined {
    this.#send();
    const isIdle = this.#busy === 0 || (!this.#socket && this.#waiting.length === 0);
    return isIdle ? undefined : new NativePromise((resolve) => this.#onIdle.push(resolve));
  }

  #send(): void {
    if (this.#packet !== '' && this.#waiting.length < MAX_WAITING_PACKETS) this.#waiting.push(this.#packet);
    this.#packet = '';
    if (!this.#socket) return;
    // With a callback, the error from a server that is down goes there.
    for (const packet of this.#waiting.splice(0)) {
      this.#busy++;
      this.#socket.send(packet, this.#onDone);
    }
  }

  readonly #onDone = (): void => {
    if (--this.#busy === 0) for (const resolve of this.#onIdle.splice(0)) resolve();
  };

  close(): void {
    this.#closed = true;
    this.#socket?.close();
    this.#socket = undefined;
  }

  #add(metric: string, tags: Tags): void {
    const pairs = Object.entries(tags).map(([name, value]) => `${name}:${value}`);
    const line = `${metric}|#${pairs.join(',')}`;
    if (this.#packet.length + line.length >= PACKET_SIZE) this.#send();
    this.#packet += this.#packet === '' ? line : `\n${line}`;
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      this.#send();
    }, FLUSH_MS).unref();
  }

  #connect(type: 'udp4' | 'udp6' = this.host.includes(':') ? 'udp6' : 'udp4'): void {
    if (this.#closed) return;
    const socket = this.#createSocket(type);
    socket.unref().on('error', () => {});
    // Without `exclusive`, a cluster worker would ask its primary for the socket.
    socket.bind({ port: 0, exclusive: true });
    socket.connect(this.port, this.host, (error?: Error) => {
      if (!error && !this.#closed) {
        this.#socket = socket;
        this.#send();
        this.#onDone();
        return;
      }
      socket.close();
      // A name may have only an IPv6 address.
      if (error && type === 'udp4' && /[a-z]/i.test(this.host)) return this.#connect('udp6');
      if (error) warnOnce(this, `StatsD at ${this.host} cannot be reached`, error);
      this.#onDone();
      setTimeout(() => {
        this.#busy++;
        this.#connect();
      }, RECONNECT_MS).unref();
    });
  }
}
