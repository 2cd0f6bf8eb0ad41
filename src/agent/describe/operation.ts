// What a call does where its route does not say, as with `POST /` for all of DynamoDB.

import { MAX_LABEL_LENGTH, MAX_URL_LENGTH, readablePart, truncate } from '../../sanitize/limits';
import { routeOf } from '../../sanitize/routes/index';
import type { Sanitizer } from '../../sanitize/sanitizer';
import { REDACTED } from '../../sanitize/secrets/shapes';
import { decode } from '../../sanitize/url/decode';
import { Buffer } from '../../shared/builtins';
import type { PickedHeaders } from './headers/index';

export const OPERATION_HEADERS = ['x-amz-target', 'soapaction', 'x-apollo-operation-name', 'mcp-method', 'mcp-name'];

const IN_QUERY = /[?&](?:operationName|Action|x-id)=([^&#]+)/;
/** Smithy's RPC v2 protocols, as AWS uses for CloudWatch, post to `/service/<service>/operation/<Operation>`. */
const IN_PATH = /^[^?]*\/service\/[\w.]+\/operation\/([A-Z]\w*)(?:\?|$)/;
const MAY_NAME_ONE = new RegExp(`/operation/|${IN_QUERY.source}`);
const LONGEST_RAW = 2048;
/** How MCP sends a name that a header cannot hold. */
const MCP_ENCODED = /^=\?base64\?(.*)\?=$/i;
/** These name a tool or a prompt. The other methods name a resource by its URI, or a task by its id. */
const MCP_NAMED_BY_SERVER = /^(?:tools|prompts)\//;

export function operationInHeaders(headers: PickedHeaders, sanitizer: Sanitizer): string | undefined {
  const mcpMethod = headers['mcp-method'];
  if (mcpMethod !== undefined) return mcpOperation(mcpMethod, headers['mcp-name'], sanitizer);
  const target = headers['x-amz-target'];
  const action = headers.soapaction;
  if (target !== undefined) return toOperation(target, /\./, sanitizer);
  if (action !== undefined && action.length > LONGEST_RAW) return undefined;
  if (action !== undefined) return toOperation(action.replaceAll('"', ''), /[/#:]/, sanitizer);
  return toOperation(headers['x-apollo-operation-name'], undefined, sanitizer);
}

/** `tools/call search`, or `resources/read db://orders/:id`. */
function mcpOperation(rawMethod: string, rawName: string | undefined, sanitizer: Sanitizer): string | undefined {
  const method = toOperation(rawMethod, undefined, sanitizer);
  if (method === undefined || !rawName || rawName.length > LONGEST_RAW) return method;
  const encoded = MCP_ENCODED.exec(rawName)?.[1];
  const name = encoded === undefined ? rawName : Buffer.from(encoded, 'base64').toString();
  const shown = MCP_NAMED_BY_SERVER.test(method) ? name : routeOf(sanitizer.looseUrl(name).url, []);
  return truncate(`${method} ${sanitizer.label(shown.replace(/\p{Cc}/gu, ' '))}`.trim(), MAX_LABEL_LENGTH);
}

/** `uri` is the sanitized form of `target`. It is made of pieces, and so is joined only if there is something to find. */
function operationInQuery(target: string, uri: string, sanitizer: Sanitizer): string | undefined {
  const value = IN_QUERY.test(readablePart(target, MAX_URL_LENGTH)) ? IN_QUERY.exec(uri)?.[1] : undefined;
  return value === undefined ? undefined : toOperation(decode(value), undefined, sanitizer);
}

/** A cheap test of a raw target, which spares most calls the sanitizing that `operationInTarget` needs. */
export function mayNameOperation(target: string): boolean {
  return MAY_NAME_ONE.test(readablePart(target, MAX_URL_LENGTH));
}

/** `uri` is the sanitized form of `target`. */
export function operationInTarget(target: string, uri: string, sanitizer: Sanitizer): string | undefined {
  return toOperation(IN_PATH.exec(uri)?.[1], undefined, sanitizer) ?? operationInQuery(target, uri, sanitizer);
}

function toOperation(raw: string | undefined, separator: RegExp | undefined, sanitizer: Sanitizer): string | undefined {
  if (raw === undefined || raw.length > LONGEST_RAW) return undefined;
  // A part of a secret looks like none, so the whole is looked at first.
  if (sanitizer.holdsSecret(raw)) return REDACTED;
  return sanitizer.label((separator ? (raw.split(separator).at(-1) ?? '') : raw).trim()) || undefined;
}
