// Tells a value that only says where something is: an address, a host, a path or a file's name.
import { looksRandom, UUID } from '../secrets/random';

export const FILE_ENDING =
  /\.(?:json[cl]?|xml|ya?ml|toml|ini|conf|cfg|env|properties|[ct]sv|txt|md|log|html?|css|[cm]?[jt]s|pdf|docx?|xlsx?|pptx?|png|jpe?g|gif|svg|webp|avif|ico|mp[34]|mov|wav|webm|m3u8|zip|t?gz|tar|bz2|zst|parquet|avro|sql|db|bin|pem|crt|cer|der|pub|p8|p12|pfx|jks|ppk|keytab|asc|gpg|sock|php|aspx?|ics|rss|atom|diff|patch)$/i;

const PORT = '(?::\\d{1,5})?';
const IP_ADDRESS = new RegExp(
  `^(?:\\d{1,3}(?:\\.\\d{1,3}){3}(?:/\\d{1,2})?${PORT}|\\[[\\da-f:.]+\\]${PORT}|(?=.*::|(?:.*?:){7})[\\da-f]{0,4}(?::[\\da-f]{0,4}){2,7})$`,
  'i',
);
/** `my.super.secret` is no host, so the last label must be one that hosts end in. */
const HOST = new RegExp(
  `^(?:[\\w.+-]+@|\\*?\\.)?(?:[a-z\\d-]+\\.)+(?:[a-z]{2}|com|net|org|edu|gov|info|biz|app|dev|cloud|tech|aws|goog|local|localhost|internal|intra|corp|lan|svc|default|consul|example|test)\\.?${PORT}$`,
);
const HOST_AND_PORT = /^[a-z][a-z\d.-]*:\d{2,5}$/;
/** A URL, an AWS ARN or a URN. */
const RESOURCE = /^(?:[a-z][\w+.:-]{0,30}:\/\/|arn:aws|urn:)\S*$/i;
const SYSTEM_PATH =
  /^(?:\/(?:run|etc|var|mnt|home|root|opt|srv|tmp|usr|app|secrets?|vault|Users)\/|[~.]\.?\/|[A-Za-z]:\\)/;
const LONGEST_PLACE = 2048;

/** An address or a path that nobody would choose as a password. */
export function isPlainlyAPlace(value: string): boolean {
  if (value.length > LONGEST_PLACE) return false;
  return RESOURCE.test(value) || SYSTEM_PATH.test(value) || (value.length < 60 && IP_ADDRESS.test(value));
}

export function isPlace(value: string): boolean {
  if (isPlainlyAPlace(value)) return true;
  if (value.length > LONGEST_PLACE) return false;
  if (/\s/.test(value)) return /^[\w./ -]+$/.test(value) && FILE_ENDING.test(value);
  // `server.key` is a file, `my.secret.key` is none, and `2026/01/15` is a folder.
  if (/^[a-z_-]+\.key$|^\d{1,6}(?:\/\d{1,6}){2,}\/?$/.test(value)) return true;
  // A key may have dots too, and its last part may happen to be two letters.
  const isHost = HOST.test(value) && !(/\.[a-z]{2}$/.test(value) && looksRandom(value.split('.', 1)[0] ?? '', 16));
  return isHost || HOST_AND_PORT.test(value) || FILE_ENDING.test(value) || isPathOfWords(value);
}

/** Base64 has slashes too, but no words between them. */
function isPathOfWords(value: string): boolean {
  if (!/^[\w.@:{}-]*(?:[/\\][\w.@:{}*-]*)+(?:\?[\w=&-]*)?$/.test(value)) return false;
  const rest = value.replace(new RegExp(UUID, 'gi'), '');
  // `account/<uuid>` may be an account and its key.
  if (rest !== value && /^[^/]+\/$/.test(rest)) return false;
  return (
    /(?:^|[^A-Za-z\d])[A-Za-z][a-z]{2,}(?![A-Za-z\d])/.test(rest) && !looksRandom(rest.replace(/[^\w.-]/g, '/'), 12)
  );
}
