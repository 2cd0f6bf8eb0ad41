// Taken once, so that an app's fake timers cannot keep a call from ending.
export const { setTimeout, clearTimeout, setImmediate } = process.getBuiltinModule('node:timers');
export const { nextTick } = process;
export const { queueMicrotask } = globalThis;
