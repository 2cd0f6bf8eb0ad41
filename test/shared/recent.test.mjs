import { expect, test } from 'vitest';
import { Recent } from '../../src/shared/recent.ts';

test('an entry that is asked for again and again outlives the others, and is made once', () => {
  const forgotten = [];
  const recent = new Recent(2, ({ key }) => forgotten.push(key));
  const get = (key) => recent.getOrMake(key, (key) => ({ key }));
  const first = get('kept');
  for (const key of 'abcd') {
    get(key);
    expect(get('kept')).toBe(first);
  }
  expect(forgotten).toEqual(['a', 'b']);
});
