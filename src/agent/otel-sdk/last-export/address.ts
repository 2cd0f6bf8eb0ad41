// Finds out where one of the SDK's exporters sends. The exporter gives its headers and certificates only through
// promises, so those are read from the same variables as it reads.
import { readText } from '../../../shared/files';
import type { Exporter } from './internals';
import type { Address } from './parcel';

/** As it is spelled in variables such as OTEL_EXPORTER_OTLP_TRACES_HEADERS. */
export type Kind = 'TRACES' | 'METRICS' | 'LOGS';

/** Call it at start-up. Gives nothing for an exporter that is neither OTLP's nor Zipkin's. */
export function addressOf(exporter: Exporter, kind: Kind): Address | undefined {
  if (exporter._urlStr !== undefined && exporter._send) return { url: exporter._urlStr };
  const { _transport: transport, _serializer: serializer } = exporter._delegate ?? {};
  if (!transport || !serializer) return undefined;
  const common = { headers: readHeaders(kind), tls: readCertificates(kind) };
  if ('_transport' in transport) {
    const { url, compression } = transport._transport._parameters;
    return { ...common, url, isGzipped: compression === 'gzip' };
  }
  const { address, grpcPath, compression, credentials } = transport._parameters;
  const socketPath = /^unix:(?:\/\/)?(.+)/.exec(address)?.[1];
  // gRPC's default port is 443 with or without TLS.
  const authority = socketPath ? 'localhost' : /:\d+$/.test(address) ? address : `${address}:443`;
  const url = `${credentials()._isSecure() ? 'https' : 'http'}://${authority}${grpcPath}`;
  return { ...common, url, isGrpc: true, isGzipped: compression === 'gzip', ...(socketPath && { socketPath }) };
}

/** The general variable, and then the one for this kind, which wins. */
function readVariables(kind: Kind, name: string): string[] {
  return ['', `${kind}_`].flatMap((infix) => process.env[`OTEL_EXPORTER_OTLP_${infix}${name}`]?.trim() || []);
}

/** They are written as in a baggage header: `api-key=a%20b,team=shop`. */
function readHeaders(kind: Kind): Record<string, string> {
  const headers: Record<string, string> = {};
  for (const entry of readVariables(kind, 'HEADERS').flatMap((list) => list.split(','))) {
    const [name, value] = (/^([^=;]+)=([^;]+)/.exec(entry) ?? []).slice(1).map((part) => part.trim());
    try {
      if (name && value) headers[decodeURIComponent(name).toLowerCase()] = decodeURIComponent(value);
    } catch {
      // The SDK also leaves out an entry that it cannot decode.
    }
  }
  return headers;
}

function readCertificates(kind: Kind): NonNullable<Address['tls']> {
  const variables = { ca: 'CERTIFICATE', cert: 'CLIENT_CERTIFICATE', key: 'CLIENT_KEY' };
  const found = Object.entries(variables).flatMap(([option, variable]) => {
    const file = readVariables(kind, variable).at(-1);
    try {
      return file === undefined ? [] : [[option, readText(file)]];
    } catch {
      // The SDK also goes on without a file that it cannot read.
      return [];
    }
  });
  return Object.fromEntries(found);
}
