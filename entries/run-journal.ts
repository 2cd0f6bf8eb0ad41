import { JOURNAL_FOLDER, journalSubscriber } from '../src/preload/journal';
import { agent } from './agent';
import { start } from './preload';

/** For the `run` command: callers and parents on, and every event to a journal. */
export function preloadForRun(): void {
  const folder = process.env[JOURNAL_FOLDER];
  if (!folder) return;
  if (!start({ logByDefault: false })) return;
  const journal = journalSubscriber(folder, agent().pending);
  const { retain, requireCallers, subscribeUntilExit } = agent();
  if (retain) retain(journal, { caller: true, parents: true });
  else {
    requireCallers();
    subscribeUntilExit(journal);
  }
}
