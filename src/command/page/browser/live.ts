import { useEffect, useRef, useState } from 'preact/hooks';
import type { LiveUpdate, PageCalls, PageData } from '../data';
import { type Navigation, stretchInView } from './view';

const RETRY_MS = 1000;
const NO_CALLS: PageCalls = { stacks: [], kinds: [], calls: [], runs: [] };
const NO_CELLS = { callCells: [], runCells: [], profileCells: [] };

export interface Live {
  readonly data: PageData;
  readonly inFlight: PageCalls;
  readonly state: 'live' | 'paused' | 'offline' | 'ended';
  readonly isPaused: boolean;
  togglePause(): void;
  clear(): void;
}

interface News {
  /** The part of the run that it is of. */
  readonly part: string;
  readonly data: PageData;
  readonly inFlight: PageCalls;
}

/** Listens also while it is paused. Only the command's own word is taken for its end. */
export function useLive(first: PageData, { view: { part = '' }, go }: Navigation): Live {
  const [latest, setLatest] = useState<News>({ part: '', data: first, inFlight: NO_CALLS });
  const [paused, setPaused] = useState<News | undefined>(undefined);
  const [connection, setConnection] = useState<'live' | 'offline' | 'ended'>('live');
  const hasEnded = connection === 'ended';

  useEffect(() => {
    if (hasEnded) return;
    let source: EventSource;
    let timer: ReturnType<typeof setTimeout> | undefined;
    function connect(): void {
      let data = first;
      source = new EventSource(`/updates${location.search}&part=${encodeURIComponent(part)}`);
      source.onmessage = (message) => {
        const update: LiveUpdate = JSON.parse(message.data);
        data = update.page ?? data;
        setLatest({ part, data, inFlight: update.inFlight });
        setConnection(update.hasEnded ? 'ended' : 'live');
        if (update.hasEnded) source.close();
      };
      // The browser itself gives up after some kinds of error.
      source.onerror = () => {
        source.close();
        setConnection('offline');
        timer = setTimeout(connect, RETRY_MS);
      };
    }
    connect();
    return () => {
      source.close();
      clearTimeout(timer);
    };
  }, [first, part, hasEnded]);

  const empty = useRef<PageData>({
    ...first,
    ...NO_CALLS,
    ...NO_CELLS,
    ...{ isWhole: true, canTellIncidents: false, findings: [], incidents: [], failingThroughout: [], notes: [] },
  });
  const isPaused = paused?.part === part && !hasEnded;
  const news = latest.part === part || hasEnded ? latest : { part, data: empty.current, inFlight: NO_CALLS };
  const { data, inFlight } = isPaused ? paused : news;
  return {
    ...{ data, inFlight, isPaused },
    state: connection === 'live' && isPaused ? 'paused' : connection,
    togglePause: () => setPaused(isPaused ? undefined : news),
    clear: () => go({ ...stretchInView(undefined), part: Date.now().toString(36) }),
  };
}
