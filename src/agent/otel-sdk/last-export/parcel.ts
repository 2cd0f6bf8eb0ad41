// What a process that is ending hands to the courier, a child process that sends it to the collector.

/** Where an exporter sends, and how. */
export interface Address {
  /** For gRPC, the path is that of the method. */
  readonly url: string;
  readonly isGrpc?: boolean;
  readonly socketPath?: string;
  readonly isGzipped?: boolean;
  readonly headers?: Readonly<Record<string, string>>;
  /** In PEM form. */
  readonly tls?: { readonly ca?: string; readonly cert?: string; readonly key?: string };
}

/** One request. The courier reads a JSON list of these from its stdin. */
export interface Parcel extends Address {
  /** In base64, not yet compressed. */
  readonly body: string;
}

/** The courier prints one of these as a line of JSON as soon as a request has ended. */
export interface Receipt {
  /** The parcel's position in the list. */
  readonly index: number;
  /** A status or an error code. Never a message, which may quote a header. */
  readonly failure?: string | undefined;
}
