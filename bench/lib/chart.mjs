import { MODES } from './modes.mjs';

const COLORS = { counting: '#1d4ed8', log: '#3b82f6', spans: '#93c5fd', official: '#f59e0b', datadog: '#9ca3af' };
const [WIDTH, LEFT, TOP, BAR, GAP] = [760, 100, 64, 13, 14];

/** The CPU results as an SVG bar chart, on a white ground so that it reads on any page. */
export function chart(results) {
  const modes = Object.keys(COLORS);
  const clients = Object.keys(results);
  const largest = Math.max(...clients.flatMap((client) => modes.map((mode) => results[client][mode]?.value ?? 0)));
  const groupHeight = modes.length * BAR + GAP;
  const text = (x, y, content, more = '') => `<text x="${Math.round(x)}" y="${y}" ${more}>${content}</text>`;

  let legendX = 16;
  const legend = modes.map((mode) => {
    const x = legendX;
    legendX += 34 + MODES[mode].label.length * 6;
    return `<rect x="${x}" y="36" width="10" height="10" fill="${COLORS[mode]}"/>${text(x + 14, 45, MODES[mode].label)}`;
  });
  const groups = clients.flatMap((client, group) => [
    text(LEFT - 10, TOP + group * groupHeight + 2.8 * BAR, client, 'text-anchor="end" font-size="13"'),
    ...modes.map((mode, row) => {
      const y = TOP + group * groupHeight + row * BAR;
      const result = results[client][mode];
      if (!result) return text(LEFT, y + 10, 'not covered', 'fill="#6b7280"');
      const width = Math.round((Math.max(result.value, 0) / largest) * (WIDTH - LEFT - 60));
      return `<rect x="${LEFT}" y="${y}" width="${width}" height="${BAR - 2}" fill="${COLORS[mode]}"/>${text(LEFT + width + 5, y + 10, result.value.toFixed(1))}`;
    }),
  ]);
  const title = `CPU added per request in µs, Node ${Number.parseInt(process.versions.node, 10)} (less is better)`;
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${TOP + clients.length * groupHeight}" font-family="sans-serif" font-size="11" fill="#111827">
<title>${title}</title>
<rect width="100%" height="100%" fill="#fff"/>
${[text(16, 24, title, 'font-size="14" font-weight="bold"'), ...legend, ...groups].join('\n')}
</svg>
`;
}
