import assert from 'node:assert/strict';
import { once } from 'node:events';
import { after, test } from 'node:test';
import { shop } from './shop.mjs';

await once(shop.listen(0, '127.0.0.1'), 'listening');
const origin = `http://127.0.0.1:${shop.address().port}`;
after(() => shop.close());

test('shows an order', async () => {
  const { order } = await (await fetch(`${origin}/orders/1001`)).json();
  assert.equal(order.items.length, 12);
});

test('checks out', async () => {
  const response = await fetch(`${origin}/checkout`, { method: 'POST' });
  assert.deepEqual(await response.json(), { value: 1 });
});
