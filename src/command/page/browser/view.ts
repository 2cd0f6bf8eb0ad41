// All that the user has chosen. It lives in the address, so that a reload, Back and a copy of the address show the same.
import { createContext } from 'preact';
import { useContext, useLayoutEffect, useMemo, useState } from 'preact/hooks';
import type { Clock } from '../../render/time';

/**
 * `since` and `until` are ISO times. `finding` or `run` takes the place of the filter in the list of calls, and `selected`
 * is a row of it. `routes` and `parents` name the column that a table is sorted by. `part` names what follows a Clear.
 */
const KEYS = [
  'where',
  'since',
  'until',
  'finding',
  'run',
  'selected',
  'zone',
  'routes',
  'parents',
  'side',
  'part',
] as const;

export type View = Readonly<Partial<Record<(typeof KEYS)[number], string | undefined>>>;

export interface Navigation {
  readonly view: View;
  /** A change that is one of many, as of a key that was typed, `replaces` the last step that Back would undo. */
  go(change: View, how?: 'adds' | 'replaces'): void;
}

/** What every part of the page needs. */
export interface Shared extends Navigation {
  readonly clock: Clock;
}

export const SharedContext = createContext(undefined as unknown as Shared);
export const useShared = (): Shared => useContext(SharedContext);

/** With another filter or stretch, the list of calls starts anew. */
export const NEW_LIST: View = { finding: undefined, run: undefined, selected: undefined };

function readAddress(): View {
  const fields = new URLSearchParams(location.hash.slice(1));
  return Object.fromEntries(KEYS.map((key) => [key, fields.get(key) || undefined]));
}

function toAddress(view: View): string {
  const fields = new URLSearchParams(KEYS.flatMap((key) => (view[key] ? [[key, view[key]]] : [])));
  // These are safe in a fragment, and leave it readable.
  return `#${String(fields).replaceAll('%3A', ':').replaceAll('%2F', '/')}`;
}

export function useNavigation(): Navigation {
  const [view, setView] = useState(readAddress);
  useLayoutEffect(() => addEventListener('hashchange', () => setView(readAddress())), []);
  return useMemo(
    () => ({
      view,
      go(change, how = 'adds') {
        const next = { ...view, ...change };
        setView(next);
        try {
          history[how === 'adds' ? 'pushState' : 'replaceState'](null, '', toAddress(next));
        } catch {
          // A sandboxed frame has no address of its own, and Safari limits how often one may change.
        }
      },
    }),
    [view],
  );
}

export function stretchInView(stretch: { readonly from: number; readonly to: number } | undefined): View {
  const iso = (time: number): string => new Date(time).toISOString().replace('.000Z', 'Z');
  return { ...NEW_LIST, since: stretch && iso(stretch.from), until: stretch && iso(stretch.to) };
}
