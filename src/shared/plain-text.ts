/** Control characters, line separators and the marks that reorder text on screen. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what it is here to find
const UNSAFE = /[\u0000-\u001f\u007f-\u009f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/g;

/** Escapes what could end a line or steer a terminal. Applied to JSON, it gives equal JSON. */
export function plainText(text: string): string {
  return text.replace(UNSAFE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}
