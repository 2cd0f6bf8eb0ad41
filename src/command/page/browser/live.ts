import { useEffect, useState } from 'preact/hooks';
import type { InFlight, LiveUpdate, PageData } from '../data';

const POLL_MS = 300;
const NOTHING: InFlight = { kept: [], runs: [] };

export interface Live {
  readonly data: PageData;
  readonly inFlight: InFlight;
  readonly state: 'live' | 'paused' | 'ended';
  togglePause(): void;
  clear(): void;
}

/** Asks again only after each answer, so a slow page falls behind and costs the command nothing. A saved page never asks. */
export function useLive(first: PageData): Live {
  const [shown, setShown] = useState({ data: first, inFlight: NOTHING });
  const [isPaused, setPaused] = useState(false);
  const [hasEnded, setEnded] = useState(false);
  const [clears, setClears] = useState(0);

  useEffect(() => {
    if (!first.live || isPaused) return;
    const stop = new AbortController();
    (async () => {
      for (
        let version = -1, failures = 0;
        !stop.signal.aborted && failures < 5;
        await new Promise((done) => setTimeout(done, POLL_MS))
      ) {
        try {
          const update: LiveUpdate = await (
            await fetch(`/update${location.search}&version=${version}`, { signal: stop.signal })
          ).json();
          if (stop.signal.aborted) return;
          [version, failures] = [update.version, 0];
          const inFlight = update.inFlight.kept.length > 0 ? update.inFlight : NOTHING;
          setShown((old) =>
            update.page || inFlight !== old.inFlight ? { data: update.page ?? old.data, inFlight } : old,
          );
        } catch {
          failures++;
        }
      }
      if (stop.signal.aborted) return;
      setEnded(true);
      setShown((old) => ({ ...old, inFlight: NOTHING }));
    })();
    return () => stop.abort();
  }, [first, isPaused, clears]);

  async function clear(): Promise<void> {
    await fetch(`/clear${location.search}`, { method: 'POST' });
    setPaused(false);
    setClears(clears + 1);
  }
  return {
    ...shown,
    state: hasEnded ? 'ended' : isPaused ? 'paused' : 'live',
    togglePause: () => setPaused(!isPaused),
    clear,
  };
}
