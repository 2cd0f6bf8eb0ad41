import { cpus } from 'node:os';

export const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return mean(sorted.slice(Math.ceil(sorted.length / 2) - 1, Math.floor(sorted.length / 2) + 1));
}

export function standardError(values) {
  const centre = mean(values);
  return Math.sqrt(mean(values.map((value) => (value - centre) ** 2)) / (values.length - 1));
}

/**
 * Such as `57% ±4`, from what a mode and the official instrumentations added in each set. The machine's speed moves both
 * alike from set to set, so the share has a smaller error than either.
 */
export function shareOf(added, official) {
  const share = mean(added) / mean(official);
  const error = standardError(added.map((value, set) => value - share * official[set])) / mean(official);
  return `${Math.round(100 * share)}% ±${Math.round(100 * error)}`;
}

export const signed = (value, digits) => (value < 0 ? '' : '+') + value.toFixed(digits);

export function printTable(title, head, rows) {
  const line = (cells) => `| ${cells.join(' | ')} |`;
  console.log(`\n${title} (Node ${process.versions.node}, ${cpus()[0].model}, ${cpus().length} cores)\n`);
  console.log([line(head), line(head.map((_, index) => (index === 0 ? '---' : '--:'))), ...rows.map(line)].join('\n'));
}

export function progress(text) {
  if (process.stderr.isTTY) process.stderr.write(`\r\u001b[K${text}`);
}

/** A table of what each mode adds to `bare`, and of its share of what the official instrumentations add. */
export function printAdded(title, results, labels) {
  const clients = Object.keys(results);
  const modes = Object.keys(labels).filter((mode) => clients.some((client) => results[client][mode]));
  const cell = (client, mode) => {
    const { [mode]: result, official } = results[client];
    if (!result) return '-';
    const isCompared = official && ['counting', 'released', 'log', 'prometheus', 'spans'].includes(mode);
    const figure = `${mode !== 'bare' && result.value >= 0 ? '+' : ''}${result.value.toFixed(1)} ±${result.error.toFixed(1)}`;
    return figure + (isCompared ? ` (${shareOf(result.sets, official.sets)})` : '');
  };
  printTable(
    title,
    ['', ...clients],
    modes.map((mode) => [labels[mode].label, ...clients.map((client) => cell(client, mode))]),
  );
}

/** In a fixed order, each mode would always find the caches as the same neighbour left them. */
export function shuffled(items) {
  const keyed = items.map((item) => [Math.random(), item]);
  return keyed.sort(([a], [b]) => a - b).map(([, item]) => item);
}
