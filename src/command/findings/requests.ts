// What a request does, as far as its method, route and operation tell.
import type { ResolvedEvent } from '../resolve/call';

/** Operations that only read, although they are sent as a POST. */
const READING_OPERATION =
  /^(?:(?:Batch|Transact|Admin)?(?:Get|List|Describe)|Query|Scan|Search|Head|Lookup|Find|Fetch|Read|Receive|Assume|Decrypt|Encrypt)|Query$/i;
/** Of MCP's operations, only a tool's call can change anything. */
const READING_MCP_OPERATION = /^(?:tools\/list|resources\/|prompts\/|completion\/|initialize$|ping$)/;
/** Searches, tokens, calculations, and the models that answer a prompt and keep nothing. */
const READING_ROUTE =
  /[/:._](?:m?search|query|count|mget|batchGet|runQuery|lookup|list|get|find|token|introspect|validate|preview|quote|estimate|calculate|evaluate|classify|analy[sz]e|aggregate|geocode|autocomplete|suggest|translate|predict|rerank|completions|embeddings|moderations|count_tokens|(?:stream)?generateContent)(?:\.json)?\/?$|\/v1\/(?:messages|responses)$/i;

export function isRead({
  method,
  operation,
  route = '',
}: Pick<ResolvedEvent, 'method' | 'operation' | 'route'>): boolean {
  if (method === 'GET' || method === 'HEAD' || method === 'OPTIONS') return true;
  if (method !== 'POST') return false;
  if (operation === undefined) return READING_ROUTE.test(route);
  return READING_OPERATION.test(operation) || READING_MCP_OPERATION.test(operation);
}

/** The same for requests with the same credentials. Empty in a log that does not tell. */
export function credentialsOf({ attempts }: ResolvedEvent): string {
  const digest = attempts[0]?.headersDigest;
  return typeof digest === 'string' ? digest.slice(0, digest.indexOf('.')) : '';
}
