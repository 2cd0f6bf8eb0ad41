// Paths whose words are data by the rules of their protocol: the key of a stored object, and a batch of tRPC procedures.

/** Where a store's paths have the bucket's name: before the key, or nowhere, since the host has it. */
export type BucketPlace = 'path' | 'host';

/** What is known of a request besides its path. */
export interface RouteHints {
  /** Raw. Nothing of it gets into the route. */
  readonly query?: string | undefined;
  /** Present for a request to S3, or to a store that speaks its protocol. */
  readonly bucketIn?: BucketPlace | undefined;
}

/** A path as its start, which is folded like any other, and the rest of its route. */
type Split = readonly [start: string, rest: string];

const KEY = ':key';
const BATCH = ':batch';

/** The hosts of S3, Cloud Storage's XML API, R2 and Spaces. The first group is a bucket's name. */
const STORE_HOST = new RegExp(
  `^(.+\\.)?(?:${[
    's3(?!-control|tables|vectors|-outposts)(?:[.-][a-z\\d-]+|express-[a-z\\d-]+)(?:\\.[a-z\\d-]+){0,2}\\.amazonaws\\.com(?:\\.cn)?',
    's3\\.amazonaws\\.com',
    'storage\\.googleapis\\.com',
    '[\\da-f]{32}(?:\\.[a-z]+)?\\.r2\\.cloudflarestorage\\.com',
    '[a-z]{3}\\d(?:\\.cdn)?\\.digitaloceanspaces\\.com',
  ].join('|')})$`,
);
/** An address, a name with no dot, or one that starts with the store's own name has no room for a bucket's. */
const HOST_WITHOUT_BUCKET = /^(?:[\d.]+$|[^.]+$|(?:s3|minio|storage|localhost|host)\.)/;
/** The end of a signature's scope, in `Authorization` or in the query of a signed URL. */
const STORE_SCOPE = /(?:\/|%2F)(?:s3|s3express|storage)(?:\/|%2F)(?:aws|goog)4_request/i;
/** Cloud Storage's JSON API, as Google, Firebase and the emulators serve it. A key is one segment there. */
const JSON_OBJECT = /^((?:(?:\/download|\/upload)?\/storage\/v1|\/v0)?\/b\/[^/]+\/o)\/[^/]+(.*)$/s;
const JSON_API = /^(?:\/download|\/upload|\/batch)?\/storage\/v\d(?:\/|$)/;
const PROCEDURES = /^[\w$.-]+(?:(?:,|%2C)[\w$.-]+)+$/i;

/** For the host of a well-known store. */
export function bucketPlaceOf(host: string): BucketPlace | undefined {
  const match = STORE_HOST.exec(host);
  return match ? (match[1] ? 'host' : 'path') : undefined;
}

/** For any other host, such as MinIO's, if this header or query holds a signature that was made for a store. */
export function bucketPlaceBySignature(host: string, signed: string): BucketPlace | undefined {
  if (!signed.includes('4_request') || !STORE_SCOPE.test(signed)) return undefined;
  return HOST_WITHOUT_BUCKET.test(host) ? 'path' : 'host';
}

/** `undefined` for a path of no such protocol, which is nearly every path. */
export function splitByProtocol(path: string, hints: RouteHints | undefined): Split | undefined {
  const object = path.includes('/o/') ? splitJsonObject(path) : undefined;
  if (object) return object;
  if (hints?.bucketIn && !JSON_API.test(path)) return splitObject(path, hints);
  return path.includes(',') || path.includes('%2') ? splitBatch(path, hints?.query) : undefined;
}

function splitJsonObject(path: string): Split | undefined {
  const [, start, action = ''] = JSON_OBJECT.exec(path) ?? [];
  if (start === undefined) return undefined;
  // A copy names a second object, and an access rule names a user.
  const [, copy] = /^(\/(?:copy|rewrite|move)To(?:\/b\/[^/]+)?\/o)\//.exec(action) ?? [];
  if (copy) return [`${start}/${KEY}${copy}`, `/${KEY}`];
  return /^\/(?:acl|compose|restore|iam)(?:\/|$)/.test(action) ? [`${start}/${KEY}${action}`, ''] : [start, `/${KEY}`];
}

function splitObject(path: string, { bucketIn, query = '' }: RouteHints): Split | undefined {
  // A listing has no key, so its path is a bucket's, wherever the bucket was thought to be.
  if (/(?:^|&)list-type=/.test(query)) return undefined;
  const slash = bucketIn === 'host' ? 0 : path.indexOf('/', 1);
  return slash === -1 || slash >= path.length - 1 ? undefined : [path.slice(0, slash), `/${KEY}`];
}

function splitBatch(path: string, query = ''): Split | undefined {
  const slash = path.lastIndexOf('/');
  const start = path.slice(0, Math.max(0, slash));
  const isTrpc = /trpc/i.test(start) || /(?:^|&)batch=1(?:&|$)/.test(query);
  return isTrpc && PROCEDURES.test(path.slice(slash + 1)) ? [start, `/${BATCH}`] : undefined;
}
