import type { RequestError } from '../../../contract/event';
import { GRPC_ERROR, GRPC_STATUSES } from '../../../contract/grpc';
import { HeaderPicker, type PickedHeaders, type RawHeaders } from './index';

export const GRPC_HEADERS = ['grpc-status', 'grpc-message'];

const picker = new HeaderPicker(GRPC_HEADERS);

/** The error that a gRPC status other than OK stands for. Its message is still raw. */
export function grpcErrorIn(headers: PickedHeaders | undefined): RequestError | undefined {
  const status = headers?.['grpc-status'];
  if (status === undefined || Number(status) === 0) return undefined;
  // gRPC's own clients take a status that they do not know for UNKNOWN.
  const code = GRPC_STATUSES[Number(status)] ?? 'UNKNOWN';
  return { name: GRPC_ERROR, code, message: decodeMessage(headers?.['grpc-message'] ?? '') };
}

export function grpcErrorInTrailers(trailers: RawHeaders): RequestError | undefined {
  return grpcErrorIn(picker.pick(trailers));
}

/** The message is percent-encoded UTF-8. The protocol says to keep one whose encoding is broken. */
function decodeMessage(encoded: string): string {
  try {
    return decodeURIComponent(encoded);
  } catch {
    return encoded.replaceAll('%20', ' ');
  }
}
