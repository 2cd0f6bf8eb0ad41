// The findings and the two tables. A click on any of their entries filters the timeline.
import type { ComponentChildren, VNode } from 'preact';
import {
  type ColumnDefinition,
  columnsFor,
  PARENT_TABLE,
  ROUTE_TABLE,
  type TableDefinition,
} from '../../render/tables';
import { RULE_NOTE } from '../../wording';
import type { PageData } from '../data';
import { type Focus, onFailed, onFinding, onParent, onRoute } from './filter';
import { Badge, count, EarlierFailures, percent, useFirst } from './parts';

const GRAVE = new Set(['secret-over-http', 'unsafe-retry']);
/** By their heads. */
const FAILURE_COLUMNS: Readonly<Record<string, 'calls' | 'attempts'>> = {
  Failed: 'calls',
  'Failed attempts': 'attempts',
};

export interface Picking {
  readonly focus: Focus | undefined;
  readonly onFocus: (focus: Focus) => void;
}

interface Props extends Picking {
  readonly data: PageData;
}

/** The whole of its card, row or cell takes the click. `name` is for screen readers, where the text is a bare number. */
export function Pick({
  own,
  name,
  focus,
  onFocus,
  children,
}: Picking & { own: Focus; name?: string; children: ComponentChildren }): VNode {
  return (
    <button
      type="button"
      class="pick"
      title="Show these calls"
      aria-label={name}
      aria-pressed={own.key === focus?.key}
      onClick={() => onFocus(own)}
    >
      {children}
    </button>
  );
}

export function Findings({ data: { findings }, ...picking }: Props): VNode {
  const [shown, more] = useFirst(findings, 6, 'finding');
  return (
    <section>
      <h2>Findings</h2>
      {findings.length === 0 && <p class="muted">None.</p>}
      <ul class="findings">
        {shown.map((finding) => (
          <li key={onFinding(finding).key} class={`card ${GRAVE.has(finding.kind) ? 'grave' : ''}`}>
            <h3>
              <Pick own={onFinding(finding)} {...picking}>
                {finding.title}
              </Pick>
              {finding.count > 1 && <span class="muted">{` ×${count(finding.count)}`}</span>}
            </h3>
            <code>{finding.subject}</code>
            <p>{`${finding.evidence} ${finding.advice}`}</p>
            <code class="muted">
              {[finding.parent && `in ${finding.parent}`, finding.place].filter(Boolean).join(' · ')}
            </code>
          </li>
        ))}
      </ul>
      {more}
    </section>
  );
}

interface TableProps<Row> extends Picking {
  readonly table: TableDefinition<Row>;
  readonly rows: readonly Row[];
  /** How many rows show before the button for the rest. */
  readonly first: number;
  readonly focusOf: (row: Row) => Focus;
  /** By a column's head: what the page shows in place of the column's text. */
  readonly cells: Readonly<Record<string, (row: Row, text: string) => ComponentChildren>>;
  /** A bar after the column with this head. */
  readonly bar: { readonly after: string; readonly shareOf: (row: Row) => number | undefined };
}

function Table<Row>({ table, rows, first, focusOf, cells, bar, ...picking }: TableProps<Row>): VNode {
  const [shown, more] = useFirst(rows, first, table.noun);
  const columns = columnsFor(table, rows);

  function contentOf({ head, cell }: ColumnDefinition<Row>, row: Row): ComponentChildren {
    const [text, failed] = [cell(row), FAILURE_COLUMNS[head]];
    if (!failed) return cells[head]?.(row, text) ?? text;
    if (text === '0') return <span class="muted">0</span>;
    return (
      <span class="bad failures">
        <Pick own={onFailed(failed, focusOf(row))} {...picking}>
          {text}
        </Pick>
      </span>
    );
  }
  const barOf = (share: number | undefined): VNode => (
    <td key="bar" class="share">
      <span>{share !== undefined && <i class="wait" style={{ width: percent(share) }} />}</span>
    </td>
  );

  return (
    <>
      <div class="card scrolls">
        <table>
          <thead>
            <tr>
              {columns.flatMap(({ head, isText }) => [
                <th key={head} scope="col" class={isText ? undefined : 'number'}>
                  {head}
                </th>,
                head === bar.after && <td key="bar" class="share" />,
              ])}
            </tr>
          </thead>
          <tbody>
            {shown.map((row) => (
              <tr key={focusOf(row).key}>
                {columns.flatMap((column) => [
                  <td key={column.head} class={column.isText ? undefined : 'number'}>
                    {contentOf(column, row)}
                  </td>,
                  column.head === bar.after && barOf(bar.shareOf(row)),
                ])}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      {more}
    </>
  );
}

export function Parents({ data: { parents }, ...picking }: Props): VNode | null {
  if (parents.length === 0) return null;
  return (
    <section class="parents">
      <h2>Parents</h2>
      <Table
        table={PARENT_TABLE}
        rows={parents}
        first={6}
        focusOf={({ name }) => onParent(name)}
        cells={{
          Parent: ({ name }) => (
            <Pick own={onParent(name)} {...picking}>
              <code>{name}</code>
            </Pick>
          ),
        }}
        bar={{ after: 'Waiting', shareOf: (row) => row.waitingShare }}
        {...picking}
      />
    </section>
  );
}

export function Routes({ data: { summary, suggestedHosts }, ...picking }: Props): VNode | null {
  const longest = summary.reduce((most, { total }) => Math.max(most, total), 0) || 1;
  if (summary.length === 0) return null;
  return (
    <section class="routes">
      <h2>Routes</h2>
      <Table
        table={ROUTE_TABLE}
        rows={summary}
        first={8}
        focusOf={onRoute}
        cells={{
          Route: (row, text) => (
            <Pick own={onRoute(row)} {...picking}>
              <code>
                <b>{row.method}</b>
                {text.slice(row.method.length)}
              </code>
            </Pick>
          ),
          Statuses: ({ statuses, earlierFailures, calls }) => (
            <span class="statuses">
              {Object.entries(statuses).map(([ending, times]) => (
                <Badge key={ending} ending={ending} times={times === calls ? undefined : times} />
              ))}
              <EarlierFailures endings={earlierFailures} />
            </span>
          ),
          Caller: (_, text) => <span class="muted">{text}</span>,
        }}
        bar={{ after: 'Total', shareOf: (row) => row.total / longest }}
        {...picking}
      />
      {suggestedHosts.length > 0 && (
        <p class="muted rules">
          {RULE_NOTE} <code>{suggestedHosts.map((rule) => JSON.stringify(rule)).join(', ')}</code>
        </p>
      )}
    </section>
  );
}
