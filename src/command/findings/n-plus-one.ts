// One call for each item, where one request could have covered them all.
import { formatDuration } from '../../shared/duration';
import type { ResolvedEvent } from '../resolve/call';
import type { ParentRun } from '../resolve/consumer';
import { originOf, resourceOf } from '../resolve/names';
import type { Case, Reporter, UnitKind } from './finding';
import { itemOf } from './paging';
import type { Place } from './places';
import { credentialsOf, isRead } from './requests';
import { OpenSeries, Series } from './series';

export const FEWEST_ITEMS = 10;
/** With no parent, calls that are further apart than this are separate pieces of work. */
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
/** The keys of a bucket's objects, and tRPC's batches. */
const FILE_OR_BATCH_ROUTE = /:(?:key|batch)$/;
const PART = /\/(?:parts?|chunks?|blocks?|segments?|batch(?:es)?)[/_-][^/]*$/i;
const UPLOAD_OR_DELIVERY =
  /upload|multipart|[/?&.](?:part(?:s\b|\b|_|num|\d)|chunk|block|piece|segment|slice|blob|file|(?:web)?hook|callback|comp=)/i;
/** An item of a named collection: `/prices/:id`, or `/orders/:id/ship`. */
const NAMES_AN_ITEM = /\/[a-z][\w-]{3,}\/:/i;
/** A message to each of many receivers cannot be batched. */
const TO_A_RECEIVER =
  /hook|deliver|notif|message|subscri|receiver|recipient|listener|endpoint|channel|inbox|event|ingest|\/(?:send|w?push|publish|e?mails?|sms|ping|alerts?|services|triggers?|topics?|devices?|tenants?|partners?|clients?|comments)\b/i;
const ACCEPTED = 202;

class ItemSeries extends Series {
  /** What the calls ask for. Most series stay short, so the first URLs are kept as they are. */
  uris: string[] = [];
  items: Set<string> | undefined;

  constructor(
    readonly place: Place,
    readonly restsOnWords: boolean,
  ) {
    super();
  }
}

/** The loops of one piece of work. */
export class NPlusOne {
  readonly #open: OpenSeries<ItemSeries>;
  /** When it last asked a queue for messages. What it did before was for other messages. */
  #receivedAt = 0;

  constructor(
    private readonly unit: UnitKind,
    run: ParentRun | undefined,
    reporter: Reporter,
  ) {
    this.#open = new OpenSeries(unit, reporter, (series) => toCase(series, run));
  }

  add(call: ResolvedEvent, place: Place, time: number): void {
    const { uri, method, route = '', operation = '' } = call;
    if (operation.startsWith('Receive')) this.#receivedAt = call.startTime;
    if (uri === undefined || place.isRepeatedByOthers || (this.unit === 'process' && !place.isOneWork)) return;
    if (!couldBeBatched(call, place, uri)) return;
    const key = `${method} ${originOf(uri)} ${operation} ${place.loopKey} ${credentialsOf(call)}`;
    if (this.#addTo(`${key} ${route}`, call, place, time, false).count > 1) return;
    // Where an item's id is a word, each call is the first to its route.
    const depth = route.split('/').length;
    const start = place.itemLoop || depth <= 2 ? '' : resourceOf(route);
    this.#addTo(`${key} ${depth} ${start}`, call, place, time, true);
  }

  openCases(): Case[] {
    return this.#open.openCases();
  }

  #addTo(key: string, call: ResolvedEvent, place: Place, time: number, restsOnWords: boolean): ItemSeries {
    const isKnownWork = this.unit !== 'process' || place.loops[0]?.kind === 'items';
    const longestGap = isKnownWork ? LONGEST_GAP_IN_A_UNIT_MS : LONGEST_GAP_MS;
    const goesOn = ({ startTime, endTime }: Series): boolean =>
      call.startTime - endTime <= longestGap && startTime >= this.#receivedAt;
    const series = this.#open.next(key, time, goesOn, () => new ItemSeries(place, restsOnWords));
    series.add(call, place);
    if (series.isFault) return series;
    series.uris.push(call.uri ?? '');
    series.isFault = series.count >= FEWEST_ITEMS && asksForItems(series, call, place);
    return series;
  }
}

function toCase(series: ItemSeries, run: ParentRun | undefined): Case {
  const { count, calls, startTime, endTime, hasOverlap, place, restsOnWords } = series;
  return {
    kind: 'n-plus-one',
    title: hasOverlap ? 'One route called many times at once' : undefined,
    call: calls[0] as ResolvedEvent,
    run,
    calls,
    count,
    weight: count,
    frame: place.loopFrame,
    restsOnWords,
    evidence: `${count} calls ${hasOverlap ? 'in parallel' : 'in a row'} took ${formatDuration(endTime - startTime)}.`,
  };
}

function asksForItems(series: ItemSeries, call: ResolvedEvent, place: Place): boolean {
  // Calls that overlap did not wait for each other's answers, whatever loop their stack shows.
  const { loops = [], itemLoop = undefined } = series.hasOverlap ? {} : place;
  const isChain = loops.slice(0, itemLoop && loops.indexOf(itemLoop)).some(({ kind }) => kind === 'chain');
  const uris = series.uris.splice(0);
  if (isChain && !itemLoop) return false;
  // With the key in the body, a poll for one item looks like a loop over many.
  const mayAskAgain = isChain || loops[0]?.kind === 'waiting' || (loops.length > 0 && !itemLoop);
  if (!mayAskAgain && hasUnseenItem(call)) return true;
  series.items ??= new Set();
  // Where each item has a chain of its own, the query holds the cursor.
  for (const uri of uris) series.items.add(itemOf(isChain ? uri.replace(/\?.*/, '') : uri));
  return series.items.size >= FEWEST_ITEMS;
}

function couldBeBatched(call: ResolvedEvent, place: Place, uri: string): boolean {
  const { method, url = '', route = '', operation, attempts } = call;
  const { linked, conditional, requestBodySize = 0, responseBodySize = 0 } = attempts[0] ?? {};
  // What a timer asks for at its next tick was not known at this one.
  if (place.loops.find(({ kind }) => kind !== 'task')?.kind === 'timer') return false;
  // MCP has no request for several tools or resources.
  if (FILE_OR_BATCH_ROUTE.test(route) || operation?.includes('/')) return false;
  if (linked || Math.max(requestBodySize, responseBodySize) >= LARGE_BODY) return false;
  if (FILE.test(url) || MEDIA.test(uri) || PART.test(url) || (operation !== undefined && ON_A_FILE.test(operation)))
    return false;
  // A HEAD asks about the URL itself, as a link checker does.
  if (method === 'HEAD') return false;
  if (isRead(call) || method === 'DELETE' || (method === 'POST' && operation !== undefined)) return true;
  if (method === 'POST' && (place.takesUrlFromItem || !postsToAnItem(call))) return false;
  return !conditional && requestBodySize < LARGE_ITEM && !UPLOAD_OR_DELIVERY.test(uri.slice(originOf(uri).length));
}

/** A POST to each of many URLs may also be a delivery to each of many receivers, and any sign of that counts. */
function postsToAnItem({ route = '', service = '', status, attempts }: ResolvedEvent): boolean {
  if (status === ACCEPTED || attempts[0]?.idempotencyKeyHash) return false;
  return NAMES_AN_ITEM.test(route) && !TO_A_RECEIVER.test(service + route);
}

/** Whether each call is for another item, although its URL does not show which. */
function hasUnseenItem({ operation, routeOnly, route = '', method }: ResolvedEvent): boolean {
  if (routeOnly && /\/:/.test(route)) return !/\/pages?\/:/.test(route);
  if (operation === undefined || method !== 'POST') return false;
  return ON_ONE_ITEM.test(operation) && !ON_MANY.test(operation);
}
