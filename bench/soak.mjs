// Memory and accounting under long, wide and large loads. It fails if a limit is passed.
import assert from 'node:assert/strict';
import { printTable, progress } from './lib/figures.mjs';
import { launch, startServer } from './lib/processes.mjs';

export async function soak() {
  const server = await startServer();
  async function measure(name) {
    progress(`soak: ${name}`);
    const subject = await launch('soak-subject.mjs', [JSON.stringify(server.origins)], { flags: ['--expose-gc'] });
    const result = await subject.ask(name);
    await subject.stop();
    progress('');
    return result;
  }
  const [crowd, grouped, streams, million] = [
    await measure('crowd'),
    await measure('grouped'),
    await measure('streams'),
    await measure('million'),
  ];
  await server.stop();

  printTable(
    'Soak',
    ['Load', 'Result'],
    [
      [
        '1,000,000 distinct URLs on six clients, for 200,000 requests to a server with `parents` on',
        `${million.reported} events (${million.aborted} aborted, ${million.failed} failed), ${million.parents} parents; heap ${million.early.toFixed(1)} MB after 100,000 and ${million.late.toFixed(1)} MB at the end`,
      ],
      ['5,000 at once', `${crowd.peak} pending together, ${crowd.completed} completed`],
      ['`instrument` around 100,000', `${grouped.events} event, count ${grouped.count}, ${grouped.kept} attempts kept`],
      [
        '1 GB each way, on node:http and on fetch',
        `resident memory at most ${streams.growth.toFixed(0)} MB above its start`,
      ],
    ],
  );
  assert.deepEqual([million.reported, million.parents, million.pending], [1_000_000, 200_000, 0]);
  assert.ok(million.late - million.early < 2, 'the heap grew by 2 MB or more');
  assert.deepEqual(crowd, { peak: 5000, completed: 5000, pending: 0 });
  assert.deepEqual(grouped, { events: 1, count: 100_000, kept: 100 });
  assert.deepEqual([streams.gigabytes, streams.completed], [2, 2]);
  assert.ok(streams.growth < 400, 'memory grew with the stream');
}
