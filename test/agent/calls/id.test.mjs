import { expect, test } from 'vitest';
import { nextId } from '../../../src/agent/calls/id.ts';

test('ids count from 1, after one prefix', () => {
  const ids = Array.from({ length: 1100 }, nextId);
  const [instance] = ids[0].split('-');
  expect(ids).toEqual(ids.map((_, index) => `${instance}-${index + 1}`));
});
