// What the page says where it holds only some of the calls.
import type { VNode } from 'preact';
import { suggesting } from '../../render/suggestion';
import { termFor } from '../../select/filter';
import { countOf } from '../../wording';
import type { LogSource } from '../data';
import { tryFilter, wordsOf } from './filter-text';
import type { Log } from './log';
import { holdsFor, type Stretch } from './selected';
import { NEW_LIST, stretchInView, useShared } from './view';

/** The command that lists the calls of this view from the log itself. */
export function CallsCommand({ source, stretch }: { source: LogSource; stretch: Stretch | undefined }): VNode {
  const { view } = useShared();
  const { since, until } = stretchInView(stretch);
  const where = [source.where, view.where?.trim()].filter(Boolean).join(' ');
  const flags = [...(since && until ? ['--since', since, '--until', until] : []), ...(where ? ['--where', where] : [])];
  return (
    <>
      <code class="command">{suggesting(source.logs)('calls', ...flags)}</code>
      {source.logs.length === 0 && ' LOG is a file of these calls, as run --log writes it.'}
    </>
  );
}

export function OfExamplesNote({ log, stretch }: { log: Log; stretch: Stretch | undefined }): VNode {
  const { view, go } = useShared();
  const exact = countableFilter(log, view.where);
  return (
    <p class="card note caution">
      {`This filter can only search the ${countOf(log.held.length, 'example')} that the page holds, which lean towards failures and slow calls. The counts are of those alone. `}
      {exact && (
        <>
          <button type="button" class="more" onClick={() => go({ ...NEW_LIST, where: exact })}>
            {`Count ${exact} in the whole log.`}
          </button>{' '}
        </>
      )}
      {'To search the log: '}
      <CallsCommand source={log.data.source} stretch={stretch} />
    </p>
  );
}

/** The filter with a field for each plain word, if each is found in a field that the cells have. */
function countableFilter({ calls }: Log, where: string | undefined): string | undefined {
  const isFound = (text: string): boolean => {
    const terms = tryFilter(text);
    return typeof terms !== 'string' && calls.some(({ kind }) => holdsFor(terms, kind.filtered));
  };
  const words = wordsOf(where).map((word) => {
    const [, minus, plain] = /^(-?)([\w./][\w./-]*)$/.exec(word) ?? [];
    if (plain === undefined) return word;
    const inFields = ['service', 'route', 'operation', 'parent'].map((field) => `${field}:*${plain}*`);
    const term = [termFor('status', plain), termFor('error', plain), ...inFields].find(isFound);
    return term ? `${minus}${term}` : undefined;
  });
  return words.includes(undefined) || words.join() === wordsOf(where).join() ? undefined : words.join(' ');
}
