// Prints the table in src/sanitize/routes/spelling.ts: how surprising each letter is after another, in half bits.
// It counts the distinct words in the type declarations of the DOM and of Node.
import { readdirSync, readFileSync } from 'node:fs';

const modules = new URL('../node_modules/', import.meta.url);
const nodeTypes = readdirSync(new URL('@types/node', modules)).filter((name) => name.endsWith('.d.ts'));
const files = ['typescript/lib/lib.dom.d.ts', ...nodeTypes.sort().map((name) => `@types/node/${name}`)];
const text = files.map((file) => readFileSync(new URL(file, modules), 'utf8')).join(' ');
const words = new Set(text.match(/[A-Z]?[a-z]{3,}/g).map((word) => word.toLowerCase()));

// Row and column 0 stand for the word's start and end.
const counts = Array.from({ length: 27 }, () => Array(27).fill(0.5));
for (const word of words) {
  const letters = [0, ...[...word].map((letter) => letter.charCodeAt(0) - 96), 0];
  for (let at = 1; at < letters.length; at++) counts[letters[at - 1]][letters[at]]++;
}
for (const [index, row] of counts.entries()) {
  const total = row.reduce((sum, count) => sum + count);
  const costs = row.map((count) => Math.round(-2 * Math.log2(count / total)).toString(36));
  console.log(`  '${costs.join('')}', // ${index === 0 ? 'the start' : String.fromCharCode(96 + index)}`);
}
