import { Pool } from 'undici';
import { startSubject } from './processes.mjs';

const USERS = 10;
export const TURN = 250;

/** One turn. Gives each request's time in ms. */
async function load(pool) {
  const times = [];
  let started = 0;
  async function user() {
    while (started++ < TURN) {
      const startedAt = performance.now();
      const { statusCode, body } = await pool.request({ method: 'GET', path: `/orders/${started}` });
      await body.dump();
      if (statusCode !== 200) throw new Error(`The service answered ${statusCode}`);
      times.push(performance.now() - startedAt);
    }
  }
  await Promise.all(Array.from({ length: USERS }, user));
  return times;
}

export async function startService(server, mode, { flags, steady } = {}) {
  const setup = { client: 'service', mode, steady, parents: true, file: 'service-subject.mjs' };
  const subject = await startSubject(server, setup, flags);
  const pool = new Pool(subject.greeting, { connections: USERS });
  return { ...subject, load: () => load(pool), finish: () => pool.close().then(subject.finish) };
}
