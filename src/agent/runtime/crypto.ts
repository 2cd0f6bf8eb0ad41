// Hashes and random bytes that an app's stub or spy on node:crypto never sees. Taking that module's
// functions at start-up would do the same, but loading it costs more than the rest of the preload.
import { Buffer } from '../../shared/builtins';

const BLOCK_BYTES = 64;

/** From the system's secure source. `webcrypto` cannot be replaced, and a spy goes on that object, not on its prototype. */
export function randomBytes(count: number): Buffer {
  const { webcrypto } = process.getBuiltinModule('node:crypto');
  const bytes = Buffer.alloc(count);
  (Object.getPrototypeOf(webcrypto) as typeof webcrypto).getRandomValues.call(webcrypto, bytes);
  return bytes;
}

/** In hexadecimal. */
export function sha256(text: string): string {
  return digest(Buffer.from(text)).toString('hex');
}

/** In hexadecimal. */
export function hmacSha256(key: string | Uint8Array, text: string): string {
  const given = Buffer.from(key);
  const block = Buffer.concat([given.length > BLOCK_BYTES ? digest(given) : given], BLOCK_BYTES);
  const keyed = (mask: number, message: Uint8Array): Buffer =>
    digest(Buffer.concat([block.map((byte) => byte ^ mask), message]));
  return keyed(0x5c, keyed(0x36, Buffer.from(text))).toString('hex');
}

/** The first 32 bits after the point of a root of each of the first primes, from which SHA-256 takes its constants. */
function rootsOfPrimes(count: number, root: (prime: number) => number): Int32Array {
  const primes: number[] = [];
  for (let next = 2; primes.length < count; next++) if (primes.every((prime) => next % prime !== 0)) primes.push(next);
  return Int32Array.from(primes, (prime) => (root(prime) % 1) * 2 ** 32);
}

let constants: { readonly start: Int32Array; readonly rounds: Int32Array } | undefined;
const schedule = new Int32Array(64);
const rotate = (word: number, by: number): number => (word >>> by) | (word << (32 - by));

/** SHA-256, as FIPS 180-4 defines it. */
function digest(message: Uint8Array): Buffer {
  constants ??= { start: rootsOfPrimes(8, Math.sqrt), rounds: rootsOfPrimes(64, Math.cbrt) };
  // The message is followed by one set bit, by zeros, and by its length in bits.
  const padded = Buffer.concat([message], Math.ceil((message.length + 9) / BLOCK_BYTES) * BLOCK_BYTES);
  padded[message.length] = 0x80;
  padded.writeUIntBE(message.length * 8, padded.length - 6, 6);
  const state = constants.start.slice();
  for (let at = 0; at < padded.length; at += BLOCK_BYTES) {
    for (let index = 0; index < 16; index++) schedule[index] = padded.readInt32BE(at + index * 4);
    mixBlock(state, constants.rounds);
  }
  const hash = Buffer.allocUnsafe(32);
  for (let index = 0; index < 8; index++) hash.writeInt32BE(state[index] ?? 0, index * 4);
  return hash;
}

/** Adds the block in `schedule` to `state`. */
function mixBlock(state: Int32Array, rounds: Int32Array): void {
  for (let index = 16; index < 64; index++) {
    const early = schedule[index - 15] ?? 0;
    const late = schedule[index - 2] ?? 0;
    schedule[index] =
      (schedule[index - 16] ?? 0) +
      (schedule[index - 7] ?? 0) +
      (rotate(early, 7) ^ rotate(early, 18) ^ (early >>> 3)) +
      (rotate(late, 17) ^ rotate(late, 19) ^ (late >>> 10));
  }
  let { 0: a = 0, 1: b = 0, 2: c = 0, 3: d = 0, 4: e = 0, 5: f = 0, 6: g = 0, 7: h = 0 } = state;
  for (let index = 0; index < 64; index++) {
    const choice = (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) + ((e & f) ^ (~e & g));
    const majority = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
    const sum = (h + choice + (rounds[index] ?? 0) + (schedule[index] ?? 0)) | 0;
    h = g;
    g = f;
    f = e;
    e = (d + sum) | 0;
    d = c;
    c = b;
    b = a;
    a = (sum + majority) | 0;
  }
  [a, b, c, d, e, f, g, h].forEach((word, index) => {
    state[index] = (state[index] ?? 0) + word;
  });
}
