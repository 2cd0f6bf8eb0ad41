// What the app's own `await` costs after requests have been made, which shows whether promise hooks are on.
import { execFileSync } from 'node:child_process';
import { median, printTable } from './lib/figures.mjs';
import { ROOT, startServer } from './lib/processes.mjs';

const OBSERVE = 'agent.initialize(); agent.subscribe(() => {});';
const CASES = {
  'no agent': '',
  'all six clients, synchronous subscriber': OBSERVE,
  'with an asynchronous subscriber': `${OBSERVE} agent.subscribe(async () => {});`,
  'after any scope': `${OBSERVE} agent.silence(() => {});`,
};

export async function awaits() {
  const server = await startServer();
  const measure = (setUp) => {
    const source = `
      import * as agent from 'http-instrumentation'; import { CLIENTS } from './bench/lib/clients.mjs';
      ${setUp}
      for (const make of Object.values(CLIENTS)) await make(${JSON.stringify(server.origins)})('/');
      const time = async () => { const at = performance.now(); for (let i = 0; i < 1e6; i++) await i; return performance.now() - at; };
      await time(); console.log(await time()); process.exit();`;
    return Number(execFileSync(process.execPath, ['--input-type=module', '-e', source], { cwd: ROOT }));
  };
  const rows = Object.entries(CASES).map(([name, setUp]) => [
    name,
    median(Array.from({ length: 5 }, () => measure(setUp))).toFixed(0),
  ]);
  await server.stop();
  printTable('One await, median of 5 processes', ['', 'ns'], rows);
}
