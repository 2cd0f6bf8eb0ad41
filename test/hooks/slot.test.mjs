import { expect, test } from 'vitest';
import { slot } from '../../hooks/patching/slot.ts';

test('a slot takes a value for a new owner and for one that it has met, and shows on neither', () => {
  const state = slot();
  const owner = Object.freeze({});
  state.add(owner, 'first');
  expect(state.get(owner)).toBe('first');
  state.add(owner, 'second');
  expect([state.get(owner), slot().get(owner), Reflect.ownKeys(owner)]).toEqual(['second', undefined, []]);
});
