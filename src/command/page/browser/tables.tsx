// The two tables. They follow the filter and the stretch, and a click in them adds to the filter.
import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { formatDuration } from '../../../shared/duration';
import { OTHER } from '../../aggregate/kinds';
import {
  type CallCell,
  type CallCounts,
  countsOf,
  type ParentRow,
  parentRows,
  routeRows,
  type SummaryRow,
  sumOfCells,
} from '../../aggregate/rows';
import { RunTally } from '../../aggregate/tallies';
import { termFor } from '../../select/filter';
import { formatShare, isStreamed, placeOf, RULE_NOTE, routeLabelOf } from '../../wording';
import type { PageData } from '../data';
import { describeLimit, termsFor } from '../wording';
import { type Columns, trendOfCalls, trendOfRuns } from './columns';
import { AddTerms, Badge, count, EarlierFailures, FAILED_ATTEMPTS, FAILED_CALLS } from './parts';
import { merged, type Selected } from './selected';
import { Sparkline } from './sparkline';
import { type Column, Table } from './table';

interface Props {
  readonly selected: Selected;
  /** One cell for each kind of call. */
  readonly cells: readonly CallCell[];
  readonly columns: Columns;
}

function timeColumn<Row>(head: string, value: (row: Row) => number | undefined): Column<Row> {
  const cell = (row: Row): string => (value(row) === undefined ? '–' : formatDuration(value(row) ?? 0));
  return { head, value, cell, isNeeded: (row) => value(row) !== undefined };
}

function failureColumns<Row extends CallCounts>(termsOf: (row: Row) => string[], isEstimate: boolean): Column<Row>[] {
  const column = (head: string, value: (row: Row) => number, term: string): Column<Row> => ({
    ...{ head, value },
    cell: (row) =>
      value(row) === 0 ? (
        <span class="muted">0</span>
      ) : (
        <AddTerms terms={[...termsOf(row), term]} own={[term]} class="bad count-link" showsCalls>
          {count(value(row), isEstimate)}
        </AddTerms>
      ),
  });
  return [
    column('Failed', (row) => row.failures, FAILED_CALLS),
    {
      ...column('Failed attempts', (row) => row.failedAttempts, FAILED_ATTEMPTS),
      isNeeded: (row) => row.failedAttempts > row.failures,
    },
  ];
}

export function Routes({ selected, cells, columns, data }: Props & { data: PageData }): VNode {
  const rows = useMemo(() => routeRows(cells, (_, route) => route), [cells]);
  const isEstimate = selected.areCallsEstimated;
  const isOfRow = (row: SummaryRow, kind: CallCell[0]): boolean =>
    kind.service === row.service && kind.route === row.route && kind.method === row.method;
  function termsOf(row: SummaryRow): string[] {
    const hasOperations = cells.some(([kind]) => isOfRow(row, kind) && kind.operation !== undefined);
    return termsFor({ ...row, operation: hasOperations ? (row.operation ?? '') : undefined });
  }
  const table: Column<SummaryRow>[] = [
    {
      ...{ head: 'Service', value: (row) => row.service, class: 'service' },
      cell: (row) => <AddTerms terms={termsFor({ service: row.service })}>{row.service}</AddTerms>,
    },
    {
      ...{ head: 'Route', value: routeLabelOf, class: 'name' },
      cell: (row) => (
        <AddTerms terms={termsOf(row)} class="whole">
          <code title={routeLabelOf(row)}>
            <b>{row.method}</b>
            {routeLabelOf(row).slice(row.method.length)}
          </code>
        </AddTerms>
      ),
    },
    {
      ...{ head: 'Over time', class: 'trend' },
      cell(row) {
        const calls = selected.calls.filter(({ kind }) => isOfRow(row, kind) && kind.operation === row.operation);
        return row.route !== OTHER && <Sparkline trend={trendOfCalls(calls, columns)} />;
      },
    },
    { head: 'Calls', value: (row) => row.calls, cell: (row) => count(row.calls, isEstimate) },
    ...failureColumns(termsOf, isEstimate),
    { head: 'Statuses', class: 'statuses', cell: (row) => <Statuses row={row} terms={termsOf(row)} /> },
    { ...timeColumn('First byte', (row) => row.firstByte), isNeeded: isStreamed },
    timeColumn('p50', (row) => row.p50),
    timeColumn('p95', (row) => row.p95),
    timeColumn('Total', (row) => row.total),
    {
      head: 'Caller',
      class: 'caller muted',
      value: callerOf,
      cell: callerOf,
      isNeeded: (row) => row.caller !== undefined,
    },
  ];
  return (
    <section class="routes">
      <h2>Routes</h2>
      <Table
        name="routes"
        noun="route"
        first={8}
        columns={table}
        rows={rows}
        keyOf={(row) => `${row.service} ${routeLabelOf(row)}`}
      />
      {data.suggestedHosts.length > 0 && (
        <p class="muted remark">
          {RULE_NOTE} <code>{data.suggestedHosts.map((rule) => JSON.stringify(rule)).join(', ')}</code>
        </p>
      )}
    </section>
  );
}

function callerOf({ caller, moreCallers }: SummaryRow): string {
  return caller ? `${placeOf(caller, '')}${moreCallers ? ` and ${count(moreCallers)} more` : ''}` : '';
}

/** How a route's calls ended, with error codes in place of `failed`, and the least that was left of its rate limits. */
function Statuses({ row, terms }: { row: SummaryRow; terms: readonly string[] }): VNode {
  const withCodes = (counts: SummaryRow['statuses'], codes: SummaryRow['errors'] = {}): [string, number][] => {
    const failed = Object.values(codes).reduce((rest, times) => rest - times, counts.failed ?? 0);
    return [...Object.entries({ ...counts, failed }), ...Object.entries(codes)].filter(([, times]) => times > 0);
  };
  const termOf = (ending: string): string =>
    Object.hasOwn(row.errors ?? {}, ending)
      ? termFor('error', ending)
      : `status:${ending.replace(/^\d+ /, '').replace('done', 'completed')}`;
  const limits = [describeLimit(row.rateLimit, 'request'), describeLimit(row.rateLimit?.tokens, 'token')].filter(
    Boolean,
  );
  return (
    <>
      {withCodes(row.statuses, row.errors).map(([ending, times]) => (
        <AddTerms key={ending} terms={[...terms, termOf(ending)]} own={[termOf(ending)]} showsCalls>
          <Badge ending={ending} times={times === row.calls ? undefined : times} />
        </AddTerms>
      ))}
      <EarlierFailures endings={Object.fromEntries(withCodes(row.earlierFailures, row.earlierErrors))} />
      {limits.length > 0 && <span class="limits muted">{`at the least ${limits.join(', ')}`}</span>}
    </>
  );
}

export function Parents({ selected, cells, columns }: Props): VNode | null {
  const rows = useMemo(() => rowsOfParents(selected, cells), [selected, cells]);
  if (rows.length === 0) return null;
  const { isByCalls, areRunsEstimated, areCallsEstimated } = selected;
  const termsOf = ({ name }: ParentRow): string[] => termsFor({ parent: name });
  const runColumn = (head: string, value: (row: ParentRow) => number, isEstimate: boolean): Column<ParentRow> => ({
    ...{ head, value },
    cell: (row) => (row.count > 0 ? count(value(row), isEstimate) : '–'),
  });
  const table: Column<ParentRow>[] = [
    {
      ...{ head: 'Parent', value: (row) => row.name, class: 'name' },
      cell: (row) => (
        <AddTerms terms={termsOf(row)} class="whole">
          <code title={row.name}>{row.name}</code>
        </AddTerms>
      ),
    },
    {
      ...{ head: 'Over time', class: 'trend' },
      cell: ({ name }) => (
        <Sparkline
          trend={trendOfRuns(
            selected.runs.filter(({ kind }) => kind.name === name),
            columns,
          )}
        />
      ),
    },
    runColumn('Runs', (row) => row.count, areRunsEstimated),
    {
      ...{ head: 'Answered', class: 'statuses', isNeeded: (row) => row.statuses !== undefined },
      cell: ({ statuses = {}, count: runs }) =>
        Object.entries(statuses).map(([status, times]) => (
          <Badge
            key={status}
            ending={status}
            times={times === runs ? undefined : times}
            isEstimate={areRunsEstimated}
          />
        )),
    },
    runColumn('Calls per run', (row) => row.meanCalls, areRunsEstimated),
    // The cells do not say how many of one run's calls match.
    { ...runColumn('Most', (row) => row.maxCalls, false), isNeeded: () => !isByCalls },
    ...failureColumns(termsOf, areCallsEstimated),
    timeColumn('p50', (row) => row.p50),
    timeColumn('p95', (row) => row.p95),
    {
      head: 'Waiting',
      value: (row) => row.waitingShare,
      cell: (row) => formatShare(row.waitingShare),
      isNeeded: (row) => row.waitingShare !== undefined,
    },
  ];
  return (
    <section class="parents">
      <h2>
        Parents
        {isByCalls && (
          <small>{`The runs that made a matching call.${areRunsEstimated ? ' ≈ marks an estimate.' : ''}`}</small>
        )}
      </h2>
      <Table name="parents" noun="parent" first={6} columns={table} rows={rows} keyOf={(row) => row.name} />
    </section>
  );
}

/** A long job may have calls in the stretch though it started before. Its row then has no figures of runs. */
function rowsOfParents({ runs }: Selected, cells: readonly CallCell[]): ParentRow[] {
  const rows = parentRows(
    cells,
    merged(runs, () => new RunTally()),
  );
  const names = new Set(cells.flatMap(([{ parent }]) => parent ?? []));
  for (const { name } of rows) names.delete(name);
  const withoutRuns = [...names].map((name) => ({
    ...{ name, count: 0, meanCalls: 0, maxCalls: 0 },
    ...countsOf(sumOfCells(cells.filter(([{ parent }]) => parent === name))),
  }));
  return [...rows, ...withoutRuns];
}
