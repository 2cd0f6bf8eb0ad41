// mock-fs does not stub the functions of `fs`. It replaces the native layer beneath them, so even a function that
// was taken at start-up would write into the test's pretend disk. Holds for mock-fs 5.

/** Node's native layer. mock-fs sends each operation to `_mockedBinding` for as long as that is set. */
type Binding = { _mockedBinding?: object | undefined };
type WithBinding = NodeJS.Process & { binding(name: 'fs'): Binding };

const fs = process.getBuiltinModule('node:fs');
const { toString: sourceOf } = Function.prototype;

let binding: Binding | undefined;
let lastChecked: unknown;

/**
 * `process.binding` is deprecated and may print a warning, so it is called only once mock-fs has called it too.
 * The sign of that is the `createWriteStream` that mock-fs puts on `fs` while it is switched on.
 */
function findMockedBinding(): Binding | undefined {
  const { createWriteStream } = fs;
  if (binding || createWriteStream === lastChecked) return binding;
  lastChecked = createWriteStream;
  if (typeof createWriteStream === 'function' && sourceOf.call(createWriteStream).includes('_mockedBinding'))
    binding = (process as WithBinding).binding('fs');
  return binding;
}

/** Makes a synchronous function of `fs` reach the real disk while mock-fs is switched on. */
export function pastMockFs<Operation extends (...args: never[]) => unknown>(operation: Operation): Operation {
  return ((...args) => {
    const native = findMockedBinding();
    const mocked = native?._mockedBinding;
    if (!mocked) return operation(...args);
    native._mockedBinding = undefined;
    try {
      return operation(...args);
    } finally {
      native._mockedBinding = mocked;
    }
  }) as Operation;
}
