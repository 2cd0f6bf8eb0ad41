// The connections that undici is opening: which attempt each is for, and whether it needs a tunnel.
import type { LiveAttempt } from '../../../src/agent/calls/attempt';
import type { Patches } from '../../patching/patches';
import { connectionOf, dials } from '../shared/connections';
import { addWaiter, plainAuthority } from '../shared/tunnels';
import type { ConnectMessage } from './internals';

export class Dialling {
  /** The error with which a connector has just failed. undici passes it to the requests that waited. */
  lastError: unknown;
  /** The latest attempt. undici dials right after it creates a request, so a new connection is for this one. */
  #newest: LiveAttempt | undefined;
  #newestOrigin = '';
  #current: { readonly authority: string; readonly attempt: LiveAttempt | undefined } | undefined;
  /** For each `host:port`, how many connectors are at work and have not dialled it. They may be asking a proxy. */
  readonly #indirect = new Map<string, number>();
  #isListening = false;

  constructor(private readonly patches: Patches) {
    patches.add(addWaiter((path) => this.#indirect.has(plainAuthority(path))));
    // Since version 7, undici prints no NODE_DEBUG lines if these channels have a subscriber as it loads.
    // So with that variable, subscribing waits for the first request.
    if (!process.env.NODE_DEBUG) this.listen();
  }

  /** Subscribes to the connectors' channels, unless that has been done. */
  listen(): void {
    if (this.#isListening) return;
    this.#isListening = true;
    const { patches } = this;

    patches.subscribe<ConnectMessage>('undici:client:beforeConnect', (message) => {
      const authority = authorityOf(message);
      const isWaiting =
        this.#newest?.connection === undefined && this.#newestOrigin.includes(message.connectParams.host);
      this.#current = { authority, attempt: isWaiting ? this.#newest : undefined };
      this.#count(authority, 1);
    });

    dials.claim(patches, (connection) => {
      const current = this.#current;
      this.noteRequest(undefined, '');
      if (!current || !connection) return;
      const { host, port, path } = connection.address ?? {};
      if (path || plainAuthority(`${host}:${port}`) === current.authority) this.#count(current.authority, -1);
      current.attempt?.assign(connection);
      if (current.attempt && path) current.attempt.socketPath = path;
    });

    const onEnd = (message: ConnectMessage): void => {
      this.#count(authorityOf(message), -1);
      this.#current = undefined;
      this.lastError = message.error;
      if (message.socket) connectionOf(message.socket).isUndicis = true;
    };
    patches.subscribe('undici:client:connected', onEnd);
    patches.subscribe('undici:client:connectError', onEnd);
  }

  noteRequest(attempt: LiveAttempt | undefined, origin: string): void {
    this.#current = undefined;
    this.#newest = attempt;
    this.#newestOrigin = origin;
  }

  #count(authority: string, change: number): void {
    const count = (this.#indirect.get(authority) ?? 0) + change;
    if (count > 0) this.#indirect.set(authority, count);
    else this.#indirect.delete(authority);
  }
}

function authorityOf({ connectParams: { host, protocol, port } }: ConnectMessage): string {
  return plainAuthority(port ? host : `${host}:${protocol === 'https:' ? 443 : 80}`);
}
