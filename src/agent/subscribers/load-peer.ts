export function loadPeer<Peer>(name: string): Peer {
  const file = findPeer(name);
  return process.getBuiltinModule('node:module').createRequire(file)(file);
}

/** Looks beside this package, and then in the app, which differ when the package is linked or run by npx. */
export function findPeer(name: string, install = name): string {
  const { createRequire } = process.getBuiltinModule('node:module');
  const places = [...(typeof __filename === 'string' ? [__filename] : []), `${process.cwd()}/`];
  for (const place of places) {
    try {
      return createRequire(place).resolve(name);
    } catch {
      // It may be in the next place.
    }
  }
  throw new Error(`${name} is not installed; run: npm install ${install}`);
}
