// Keeps the agent's frames from pushing others out of a stack trace. Foreign code reads its stack:
// agent-base chooses between TLS and plain text by looking there for `node:https`.

export type Method = (...args: never[]) => unknown;

/** Looks at a call, and gives the function that is to serve it. It must not throw. */
export type Prelude = (self: never, args: unknown[]) => Method;

type Jump = (prelude: Prelude, target: Method, self: unknown, args: unknown[]) => unknown;

interface Wasm {
  readonly Module: new (bytes: Uint8Array) => object;
  readonly Instance: new (module: object, imports: object) => { readonly exports: { readonly jump: Jump } };
}

const section = (id: number, ...bytes: number[]): number[] => [id, bytes.length, ...bytes];
const name = (text: string): number[] => [text.length, ...Array.from(text, (letter) => letter.charCodeAt(0))];
const [FUNCTION, VALUE, GET, CALL, TAIL_CALL, END] = [0x60, 0x6f, 0x20, 0x10, 0x12, 0x0b];

/**
 * V8 has tail calls only in WebAssembly, and only a tail call takes its caller off the stack.
 *
 *     (func (export "jump") (param $prelude $target $self $args externref) (result externref)
 *       (return_call $apply (call $run $prelude $self $args) $self $args))
 */
function compileJump(): Jump | undefined {
  const body = [0, GET, 0, GET, 2, GET, 3, CALL, 0, GET, 2, GET, 3, TAIL_CALL, 1, END];
  const bytes = Uint8Array.of(
    ...[0, 0x61, 0x73, 0x6d, 1, 0, 0, 0],
    ...section(1, 2, FUNCTION, 3, VALUE, VALUE, VALUE, 1, VALUE, FUNCTION, 4, VALUE, VALUE, VALUE, VALUE, 1, VALUE),
    ...section(2, 2, ...name('js'), ...name('run'), 0, 0, ...name('js'), ...name('apply'), 0, 0),
    ...section(3, 1, 1),
    ...section(7, 1, ...name('jump'), 0, 2),
    ...section(10, 1, body.length, ...body),
  );
  const run = (prelude: Prelude, self: never, args: unknown[]): Method => prelude(self, args);
  try {
    const { Instance, Module } = (globalThis as unknown as { WebAssembly: Wasm }).WebAssembly;
    return new Instance(new Module(bytes), { js: { run, apply: Reflect.apply } }).exports.jump;
  } catch {
    // There is no WebAssembly under --jitless.
    return undefined;
  }
}

let compiled: { readonly jump: Jump | undefined } | undefined;

/** A function that runs `prelude` and then what it gives, with no frame of ours on the stack by then. */
export function withoutFrames(prelude: Prelude): Method {
  function fallback(this: never, ...args: unknown[]): unknown {
    const method = prelude(this, args);
    const limit = makeRoom(1);
    try {
      return Reflect.apply(method, this, args);
    } finally {
      giveBackRoom(limit, 1);
    }
  }
  compiled ??= { jump: compileJump() };
  return compiled.jump
    ? new Proxy(fallback, { apply: compiled.jump.bind(undefined, prelude) } as ProxyHandler<typeof fallback>)
    : fallback;
}

/** Raises the stack trace limit by a wrapper's own frames. Gives the raised limit, if it could be raised. */
export function makeRoom(frames: number): number | undefined {
  const limit = Error.stackTraceLimit;
  if (!(limit > 0)) return undefined;
  try {
    Error.stackTraceLimit = limit + frames;
    return limit + frames;
  } catch {
    return undefined;
  }
}

/** A limit that the code beneath has set stays. */
export function giveBackRoom(raised: number | undefined, frames: number): void {
  if (raised !== undefined && Error.stackTraceLimit === raised) Error.stackTraceLimit = raised - frames;
}

/** Node freezes the intrinsics after the preloads have run, so the flag counts as well. */
export function canMakeRoom(): boolean {
  const flags = `${process.execArgv.join(' ')} ${process.env.NODE_OPTIONS ?? ''}`;
  return !/--frozen[-_]intrinsics/.test(flags) && Reflect.set(Error, 'stackTraceLimit', Error.stackTraceLimit);
}
