// A test that checks which calls a function makes.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { captureRequests } from 'http-instrumentation/testing';
import { startServer } from './local-server.mjs';

const { api } = await startServer();
const loadUser = async (id) => (await fetch(`${api}/users/${id}`)).json();

test('loading a user takes one call', async () => {
  const { result, events } = await captureRequests(() => loadUser(42));
  assert.deepEqual(result, {});
  assert.deepEqual(
    events.map(({ method, route }) => `${method} ${route}`),
    ['GET /users/:id'],
  );
});
