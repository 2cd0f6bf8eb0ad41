// Where the agent's own time goes, by the folder of its source. Inlined code counts for its caller.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { printTable } from './lib/figures.mjs';
import { folder, ROOT, startServer, startSubject } from './lib/processes.mjs';
import { startService } from './lib/service-load.mjs';

const [REQUESTS, SERVICE_TURNS] = [120_000, 80];
const PARTS = {
  Hooks: /^hooks\//,
  'Sanitizer and route': /^src\/(sanitize|agent\/describe\/(destination|origins))/,
  'Scope and fan-out': /^src\/agent\/(scope|delivery|runtime\/warn)/,
  'Call, timings and event': /^src\/(agent\/(calls|describe|runtime)|shared)\//,
  Subscriber: /^/,
};

const [PEER, SDK, COLLECTOR] = ['Official instrumentations', 'OpenTelemetry SDK', 'Garbage collector'];

/** The build marks each module with a comment, which maps a line of a bundle to its source. */
const sources = new Map();
function sourceOf({ url, lineNumber }) {
  const file = url.startsWith('file:') ? fileURLToPath(url) : url;
  if (!file.startsWith(join(ROOT, 'dist'))) return undefined;
  if (!sources.has(file)) sources.set(file, readFileSync(file, 'utf8').split('\n'));
  return sources
    .get(file)
    .slice(0, lineNumber)
    .findLast((line) => /^\/\/ \S+\.ts$/.test(line))
    ?.slice(3);
}

/** Native code counts for the function that called it. */
function partOf(node) {
  if (node.callFrame.functionName === '(garbage collector)') return COLLECTOR;
  const frame = (node.callFrame.url === '' && node.parent ? node.parent : node).callFrame;
  if (frame.url.includes('@opentelemetry')) return frame.url.includes('/instrumentation') ? PEER : SDK;
  if (frame.url.includes('prom-client')) return 'Subscriber';
  if (frame.url.includes('async_context_frame')) return 'Scope and fan-out';
  const source = sourceOf(frame);
  return source && Object.keys(PARTS).find((part) => PARTS[part].test(source));
}

async function measure(server, client, mode) {
  const flags = ['--cpu-prof', '--cpu-prof-interval=200', `--cpu-prof-dir=${folder}`, '--cpu-prof-name=profile'];
  const isService = client === 'service';
  const subject = await (isService
    ? startService(server, mode, { flags })
    : startSubject(server, { client, mode }, flags));
  if (isService) for (let turn = 0; turn < SERVICE_TURNS; turn++) await subject.load();
  else await subject.ask(REQUESTS);
  await subject.finish();

  const { nodes, samples } = JSON.parse(readFileSync(join(folder, 'profile')));
  const byId = new Map(nodes.map((node) => [node.id, node]));
  for (const node of nodes) for (const child of node.children ?? []) byId.get(child).parent = node;
  const parts = new Map(nodes.map((node) => [node.id, partOf(node)]));
  // The second half is past the warm-up.
  const busy = samples.slice(samples.length / 2).filter((id) => byId.get(id).callFrame.functionName !== '(idle)');
  return (part) => ((100 * busy.filter((id) => parts.get(id) === part).length) / busy.length).toFixed(1);
}

export async function profile({ clients, modes }) {
  // Not pinned, because the sampler needs to interrupt the process.
  const server = await startServer();
  const chosen = modes.filter((mode) => !['control', 'datadog', 'sentry'].includes(mode));
  for (const client of [...clients, 'service']) {
    const shares = [];
    for (const mode of chosen) shares.push(await measure(server, client, mode));
    const rows = [...Object.keys(PARTS), PEER, SDK, COLLECTOR].map((part) => [
      part,
      ...shares.map((share) => share(part)),
    ]);
    printTable(`Percent of the busy samples, ${client}`, ['', ...chosen], rows);
  }
  await server.stop();
}
