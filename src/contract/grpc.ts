// A gRPC call that goes wrong still gets an HTTP 200. Its event is `failed`, with an error that names the gRPC status.
import type { RequestError } from './event';

/** The `name` of such an error. Its `code` is the status's name, such as `UNAVAILABLE`. */
export const GRPC_ERROR = 'GrpcError';

/** In the order of their numbers, each with the HTTP status that `google.rpc.Code` gives as its equal. */
const HTTP_STATUSES = new Map([
  ['OK', 200],
  ['CANCELLED', 499],
  ['UNKNOWN', 500],
  ['INVALID_ARGUMENT', 400],
  ['DEADLINE_EXCEEDED', 504],
  ['NOT_FOUND', 404],
  ['ALREADY_EXISTS', 409],
  ['PERMISSION_DENIED', 403],
  ['RESOURCE_EXHAUSTED', 429],
  ['FAILED_PRECONDITION', 400],
  ['ABORTED', 409],
  ['OUT_OF_RANGE', 400],
  ['UNIMPLEMENTED', 501],
  ['INTERNAL', 500],
  ['UNAVAILABLE', 503],
  ['DATA_LOSS', 500],
  ['UNAUTHENTICATED', 401],
]);

/** A status's number is its index. */
export const GRPC_STATUSES: readonly string[] = [...HTTP_STATUSES.keys()];

/**
 * For a gRPC status, the HTTP status that means the same, so that `NOT_FOUND` can be judged as a 404 is, and not as a
 * broken connection. `undefined` for any other error.
 */
export function grpcAsHttpStatus(error: Pick<RequestError, 'name' | 'code'> | undefined): number | undefined {
  return error?.name === GRPC_ERROR ? HTTP_STATUSES.get(error.code ?? '') : undefined;
}
