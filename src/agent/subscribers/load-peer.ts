/** Looks beside this package, and then in the app, which differ when the package is linked or run by npx. */
export function loadPeer<Peer>(name: string, install = name): Peer {
  const { createRequire } = process.getBuiltinModule('node:module');
  const places = [...(typeof __filename === 'string' ? [__filename] : []), `${process.cwd()}/`];
  for (const place of places) {
    const load = createRequire(place);
    try {
      load.resolve(name);
    } catch {
      continue;
    }
    return load(name);
  }
  throw new Error(`${name} is not installed; run: npm install ${install}`);
}
