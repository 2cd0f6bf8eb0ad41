/** Throws the error for a bad option: which one, what it may be and what it was. */
export function refuse(option: string, expected: string, value: unknown): never {
  throw new TypeError(`${option} must be ${expected}, got ${show(value)}`);
}

function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (Array.isArray(value)) return 'a list';
  if (typeof value === 'function') return 'a function';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

/** Refuses anything but an object with the given keys, so that a typo does not pass in silence. */
export function expectKeys(option: string, value: unknown, keys: readonly string[]): void {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) refuse(option, 'an object', value);
  for (const key of Object.keys(value)) {
    if (!keys.includes(key)) {
      throw new TypeError(`${option} has an unknown key ${JSON.stringify(key)}; valid keys are ${keys.join(', ')}`);
    }
  }
}

export function expectType(option: string, value: unknown, type: 'boolean' | 'function' | 'string'): void {
  if (value !== undefined && (typeof value !== type || value === '')) {
    refuse(option, { boolean: 'true or false', function: 'a function', string: 'a non-empty string' }[type], value);
  }
}

/** Maps a list, giving each item its position for error messages: `hosts[2]`. */
export function mapList<Item, Result>(
  option: string,
  list: readonly Item[] | undefined,
  fn: (item: Item, position: string) => Result,
): Result[] {
  if (list === undefined) return [];
  if (!Array.isArray(list)) refuse(option, 'a list', list);
  return Array.from(list, (item: Item, index) => fn(item, `${option}[${index}]`));
}

/** Like `mapList`, for an option that also takes a single item. */
export function mapOneOrMany<Item, Result>(
  option: string,
  value: Item | readonly Item[] | undefined,
  fn: (item: Item, position: string) => Result,
): Result[] {
  if (value === undefined) return [];
  return Array.isArray(value) ? mapList(option, value as readonly Item[], fn) : [fn(value as Item, option)];
}

/** A RegExp, or its JSON form `"/pattern/flags"`, without the flags that make `test` stateful. */
export function toPattern(option: string, value: unknown): RegExp | undefined {
  let source: string | undefined;
  let flags: string | undefined;
  if (Object.prototype.toString.call(value) === '[object RegExp]') ({ source, flags } = value as RegExp);
  else if (typeof value === 'string') [, source, flags] = /^\/(.+)\/([a-z]*)$/s.exec(value) ?? [];
  if (source === undefined) return undefined;
  try {
    return new RegExp(source, flags?.replace(/[gy]/g, ''));
  } catch (error) {
    throw new TypeError(`${option} is not a valid pattern: ${(error as Error).message}`);
  }
}

export function expectName(signature: string, name: string): string {
  if (typeof name !== 'string' || name === '') throw new TypeError(`${signature}: the name must be a non-empty string`);
  return name;
}

export function expectFunction<Fn>(signature: string, fn: Fn): Fn {
  if (typeof fn !== 'function') throw new TypeError(`${signature}: fn must be a function, got ${typeof fn}`);
  return fn;
}
