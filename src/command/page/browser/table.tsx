import type { ComponentChildren, VNode } from 'preact';
import { useFirst } from './parts';
import { useShared } from './view';

export interface Column<Row> {
  readonly head: string;
  readonly cell: (row: Row) => ComponentChildren;
  /** What it is sorted by. */
  readonly value?: (row: Row) => number | string | undefined;
  /** @default `number` */
  readonly class?: string;
  /** The column is left out unless this holds for some row. */
  readonly isNeeded?: (row: Row) => boolean;
}

interface Props<Row> {
  /** Its order stands in the address under this name, as a column's head. A minus before it puts the largest first. */
  readonly name: 'routes' | 'parents';
  readonly noun: string;
  /** How many rows show before the button for the rest. */
  readonly first: number;
  readonly columns: readonly Column<Row>[];
  readonly rows: readonly Row[];
  readonly keyOf: (row: Row) => string;
}

export function Table<Row>({ name, noun, first, columns: all, rows, keyOf }: Props<Row>): VNode {
  const { view, go } = useShared();
  const order = view[name] ?? '';
  const columns = all.filter(({ isNeeded }) => !isNeeded || rows.some(isNeeded));
  const sortedBy = columns.find(({ head }) => head === order.replace(/^-/, ''));
  const sign = order.startsWith('-') ? -1 : 1;
  const keyFor = (row: Row): number | string => sortedBy?.value?.(row) ?? -1;
  const sorted = rows.toSorted((a, b) => sign * (keyFor(a) < keyFor(b) ? -1 : Number(keyFor(a) > keyFor(b))));
  const [shown, more] = useFirst(sorted, first, noun);
  if (rows.length === 0) return <p class="card empty muted">No calls.</p>;

  function sortBy(column: Column<Row>): void {
    const isLargestFirst = column === sortedBy ? sign > 0 : column.class === undefined;
    go({ [name]: `${isLargestFirst ? '-' : ''}${column.head}` }, 'replaces');
  }

  return (
    <>
      <div class="card scrolls">
        <table>
          <thead>
            <tr>
              {columns.map((column) => (
                <th
                  key={column.head}
                  scope="col"
                  class={column.class ?? 'number'}
                  aria-sort={column === sortedBy ? (sign > 0 ? 'ascending' : 'descending') : undefined}
                >
                  {column.value ? (
                    <button type="button" onClick={() => sortBy(column)}>
                      {column.head}
                    </button>
                  ) : (
                    column.head
                  )}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {shown.map((row) => (
              <tr key={keyOf(row)}>
                {columns.map((column) => (
                  <td key={column.head} class={column.class ?? 'number'} data-head={column.head}>
                    {column.cell(row)}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      {more}
    </>
  );
}
