// What a request does, as far as its method, route and operation tell.
import type { ReportedCall } from './call';

/** Operations that only read, although they are sent as a POST. */
const READING_OPERATION =
  /^(?:(?:Batch|Transact|Admin)?(?:Get|List|Describe)|Query|Scan|Search|Head|Lookup|Find|Fetch|Read|Receive|Assume|Decrypt|Encrypt)|Query$/i;
/** Searches, tokens, calculations, and the models that answer a prompt and keep nothing. */
const READING_ROUTE =
  /[/:._](?:m?search|query|count|mget|batchGet|runQuery|lookup|list|get|find|token|introspect|validate|preview|quote|estimate|calculate|evaluate|classify|analy[sz]e|aggregate|geocode|autocomplete|suggest|translate|predict|rerank|completions|embeddings|moderations|count_tokens|(?:stream)?generateContent)(?:\.json)?\/?$|\/v1\/(?:messages|responses)$/i;

export function isRead({
  method,
  operation,
  route = '',
}: Pick<ReportedCall, 'method' | 'operation' | 'route'>): boolean {
  if (method === 'GET' || method === 'HEAD' || method === 'OPTIONS') return true;
  if (method !== 'POST') return false;
  return operation === undefined ? READING_ROUTE.test(route) : READING_OPERATION.test(operation);
}
