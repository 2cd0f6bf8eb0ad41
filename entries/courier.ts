// The child process that makes the last export for a process that is ending. It reads parcels from stdin, sends
// them all at once, and prints a receipt for each. The build turns this file into text for `node -e`.
import type { Parcel, Receipt } from '../src/agent/otel-sdk/last-export/parcel';

/** The parent kills this process much sooner, unless it has been killed itself. */
const ORPHAN_PATIENCE_MS = 5000;
const OPENING_BRACKETS = [0x7b, 0x5b];

/** Takes nothing for success. */
type Done = (failure?: string) => void;

const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? 'an error';

function post({ url, headers, tls, isGzipped }: Parcel, plain: Buffer, body: Buffer, done: Done): void {
  // An OTLP message in protobuf starts with the tag of its first field, which is no bracket.
  const type = OPENING_BRACKETS.includes(plain[0] ?? 0) ? 'application/json' : 'application/x-protobuf';
  const all = { ...headers, 'content-type': type, ...(isGzipped && { 'content-encoding': 'gzip' }) };
  process
    .getBuiltinModule(/^https:/i.test(url) ? 'node:https' : 'node:http')
    .request(url, { method: 'POST', headers: all, ...tls }, ({ statusCode = 0 }) =>
      done(statusCode < 300 ? undefined : `status ${statusCode}`),
    )
    .on('error', (error) => done(codeOf(error)))
    .end(body);
}

function callGrpc({ url, headers, tls, isGzipped, socketPath }: Parcel, body: Buffer, done: Done): void {
  const { origin, pathname } = new (process.getBuiltinModule('node:url').URL)(url);
  const options = { ...tls, ...(socketPath && { path: socketPath }) };
  const session = process.getBuiltinModule('node:http2').connect(origin, options);
  const stream = session.request({
    ...headers,
    ':method': 'POST',
    ':path': pathname,
    'content-type': 'application/grpc',
    te: 'trailers',
    ...(isGzipped && { 'grpc-encoding': 'gzip' }),
  });
  // A call that fails at once has its status in the headers, and any other in the trailers.
  const onHeaders = ({ 'grpc-status': status }: NodeJS.Dict<unknown>): void => {
    if (status !== undefined) done(status === '0' ? undefined : `gRPC status ${Number(status)}`);
  };
  const onError = (error: Error): void => done(codeOf(error.cause ?? error));
  session.on('error', onError);
  stream.on('response', onHeaders).on('trailers', onHeaders).on('error', onError);
  stream.on('close', () => done('no gRPC status')).resume();
  // A message starts with whether it is compressed, and its length.
  const prefix = Buffer.of(isGzipped ? 1 : 0, 0, 0, 0, 0);
  prefix.writeUInt32BE(body.length, 1);
  stream.end(Buffer.concat([prefix, body]));
}

function deliver(parcels: readonly Parcel[]): void {
  const waiting = new Set(parcels.keys());
  parcels.forEach((parcel, index) => {
    const done: Done = (failure) => {
      if (!waiting.delete(index)) return;
      process.getBuiltinModule('node:fs').writeSync(1, `${JSON.stringify({ index, failure } satisfies Receipt)}\n`);
      if (waiting.size === 0) process.exit();
    };
    try {
      const plain = Buffer.from(parcel.body, 'base64');
      const body = parcel.isGzipped ? process.getBuiltinModule('node:zlib').gzipSync(plain) : plain;
      if (parcel.isGrpc) callGrpc(parcel, body, done);
      else post(parcel, plain, body, done);
    } catch (error) {
      done(codeOf(error));
    }
  });
}

process.getBuiltinModule('node:timers').setTimeout(() => process.exit(), ORPHAN_PATIENCE_MS);
deliver(JSON.parse(process.getBuiltinModule('node:fs').readFileSync(0, 'utf8')));
