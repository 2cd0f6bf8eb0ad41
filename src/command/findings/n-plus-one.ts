// One call for each item, where one request could have covered them all.
import { formatDuration } from '../../shared/duration';
import { Recent } from '../../shared/recent';
import { originOf } from '../resolve/names';
import { credentialsOf, type ReportedCall } from './call';
import { type Detector, type OnCase, REMEMBERED } from './finding';
import { itemOf } from './paging';
import { isRead } from './requests';
import { OpenSeries, Series } from './series';

const FEWEST_ITEMS = 10;
/** In a script, calls that are further apart than this are separate pieces of work. */
const LONGEST_GAP_MS = 900;
/** In a parent, a test or a plain loop they are one piece, unless it lasts as a WebSocket's does. */
const LONGEST_GAP_IN_A_UNIT_MS = 10_000;
/** A body of this size is a file or a batch already. */
const LARGE_BODY = 256 * 1024;
/** A write of this size is more likely a piece of a file than a record. */
const LARGE_ITEM = 16 * 1024;

/** Operations on one item, whose key is in the body. The others may be paging, polling or batches. */
const ON_ONE_ITEM = /^(?:get|put|update|delete|head|create|send|publish|fetch|load|find)/i;
const ON_MANY =
  /batch|bulk|page|list|records|results|status|job|execution|invocation|heartbeat|metric|receive|part|scan|[^su]s$|s(?:By|For)\w/i;
/** S3 has no request that reads or writes several objects. */
const ON_A_FILE = /^(?:Get|Put|Head|Copy)Object$|Part/;
const FILE =
  /\.(?:png|jpe?g|gif|webp|avif|svg|pdf|zip|t?gz|tar|mp[34]|m4s|ts|webm|bin|wasm|m?js|css|woff2?|csv|parquet|pbf|html?|md|txt|docx?|xlsx?|pptx?|wav|mov|ico|ttf)$|\/(?:download|raw)$|\/sitemap[^?]*\.xml$/i;
/** How Google's APIs are asked for a file's bytes. */
const MEDIA = /[?&]alt=media\b/;
const PART = /\/(?:parts?|chunks?|blocks?|segments?|batch(?:es)?)[/_-][^/]*$/i;
const UPLOAD_OR_DELIVERY =
  /upload|multipart|[/?&.](?:part(?:s\b|\b|_|num|\d)|chunk|block|piece|segment|slice|blob|file|(?:web)?hook|callback|comp=)/i;
/** An item of a named collection: `/prices/:id`, or `/orders/:id/ship`. */
const NAMES_AN_ITEM = /\/[a-z][\w-]{3,}\/:/i;
/** A message to each of many receivers cannot be batched. */
const TO_A_RECEIVER =
  /hook|deliver|notif|message|subscri|receiver|recipient|listener|endpoint|channel|inbox|event|ingest|\/(?:send|w?push|publish|e?mails?|sms|ping|alerts?|services|triggers?|topics?|devices?|tenants?|partners?|clients?|comments)\b/i;
const ACCEPTED = 202;

class Loop extends Series {
  /** What the calls ask for. Most loops stay short, so the first URLs are kept as they are. */
  uris: string[] = [];
  items: Set<string> | undefined;
}

export function nPlusOne(report: OnCase): Detector {
  const loops = new OpenSeries<Loop>(({ calls, startTime, endTime, hasOverlap }, call) => {
    const evidence = `${calls} calls ${hasOverlap ? 'in parallel' : 'in a row'} took ${formatDuration(endTime - startTime)}.`;
    const title = hasOverlap ? 'One route called many times at once' : undefined;
    report({ kind: 'n-plus-one', title, call, count: calls, weight: calls, caller: call.place.loopLine, evidence });
  });
  const start = (): Loop => new Loop();
  /** By piece of work, when it last asked a queue for messages. What it did before was for other messages. */
  const receivedAt = new Recent<number>(REMEMBERED);
  return {
    add({ unit, operation, startTime }) {
      if (unit && operation?.startsWith('Receive')) receivedAt.set(unit.id, startTime);
    },
    compare(call, mayBeRetry) {
      const { unit, uri, method, route, operation = '', place } = call;
      if (!unit || uri === undefined || mayBeRetry || !couldBeBatched(call, uri)) return;
      const key = `${unit.id} ${method} ${originOf(uri)}${route} ${operation} ${place.loopKey} ${credentialsOf(call)}`;
      const isOneWork = unit.kind !== 'process' || place.loops?.[0] === 'items';
      const longestGap = isOneWork ? LONGEST_GAP_IN_A_UNIT_MS : LONGEST_GAP_MS;
      const goesOn = ({ startTime, endTime }: Loop): boolean =>
        call.startTime - endTime <= longestGap && startTime >= (receivedAt.get(unit.id) ?? 0);
      const loop = loops.next(key, goesOn, start);
      loop.add(call);
      if (loop.call) return;
      loop.uris.push(uri);
      if (loop.calls >= FEWEST_ITEMS && isOverItems(loop, call))
        Object.assign(loop, { call, uris: [], items: undefined });
    },
    finish: () => loops.finish(),
  };
}

function isOverItems(loop: Loop, call: ReportedCall): boolean {
  // Calls that overlap did not wait for each other's answers, whatever loop their stack shows.
  const kinds = (!loop.hasOverlap && call.place.loops) || [];
  const itemsAt = kinds.findIndex((kind) => kind === 'items' || kind === 'paced' || kind === 'stream');
  const isChain = kinds.slice(0, itemsAt === -1 ? undefined : itemsAt).includes('chain');
  const uris = loop.uris.splice(0);
  if (isChain && itemsAt === -1) return false;
  // With the key in the body, a poll for one item looks like a loop over many.
  const mayAskAgain = isChain || kinds[0] === 'waiting' || (kinds.length > 0 && itemsAt === -1);
  if (!mayAskAgain && hasUnseenItem(call)) return true;
  loop.items ??= new Set();
  // Where each item has a chain of its own, the query holds the cursor.
  for (const uri of uris) loop.items.add(itemOf(isChain ? uri.replace(/\?.*/, '') : uri));
  return loop.items.size >= FEWEST_ITEMS;
}

function couldBeBatched(call: ReportedCall, uri: string): boolean {
  const { method, url = '', operation, attempts } = call;
  const { linked, conditional, requestBodySize = 0, responseBodySize = 0 } = attempts[0] ?? {};
  // What a timer asks for at its next tick was not known at this one.
  if (call.place.loops?.[0] === 'timer') return false;
  if (linked || Math.max(requestBodySize, responseBodySize) >= LARGE_BODY) return false;
  if (FILE.test(url) || MEDIA.test(uri) || PART.test(url) || (operation !== undefined && ON_A_FILE.test(operation)))
    return false;
  // A HEAD asks about the URL itself, as a link checker does.
  if (method === 'HEAD') return false;
  if (isRead(call) || method === 'DELETE' || (method === 'POST' && operation !== undefined)) return true;
  if (method === 'POST' && !postsToAnItem(call)) return false;
  return !conditional && requestBodySize < LARGE_ITEM && !UPLOAD_OR_DELIVERY.test(uri.slice(originOf(uri).length));
}

/** A POST to each of many URLs may also be a delivery to each of many receivers, and any sign of that counts. */
function postsToAnItem({ route = '', service = '', status, place, attempts }: ReportedCall): boolean {
  if (place.delivers || status === ACCEPTED || attempts[0]?.idempotencyKeyHash) return false;
  return NAMES_AN_ITEM.test(route) && !TO_A_RECEIVER.test(service + route);
}

/** Whether each call is for another item, although its URL does not show which. */
function hasUnseenItem({ operation, routeOnly, route = '', method }: ReportedCall): boolean {
  if (routeOnly && /\/:/.test(route)) return !/\/pages?\/:/.test(route);
  if (operation === undefined || method !== 'POST') return false;
  return ON_ONE_ITEM.test(operation) && !ON_MANY.test(operation);
}
