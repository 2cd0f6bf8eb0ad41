// The findings and the two tables. A click on any of their entries filters the timeline.
import type { ComponentChildren, VNode } from 'preact';
import { formatDuration } from '../../../base/duration';
import { formatShare, RULE_NOTE } from '../../wording';
import type { PageData } from '../data';
import { type Focus, onFinding, onParent, onRoute } from './filter';
import { Badge, count, percent, useFirst } from './parts';

const GRAVE = new Set(['secret-over-http', 'unsafe-retry']);

interface Props {
  readonly data: PageData;
  readonly focus: Focus | undefined;
  readonly onFocus: (focus: Focus) => void;
}

/** The whole of its card or row takes the click. */
function Pick({
  own,
  focus,
  onFocus,
  children,
}: Omit<Props, 'data'> & { own: Focus; children: ComponentChildren }): VNode {
  return (
    <button
      type="button"
      class="pick"
      title="Show these calls"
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

function Table({
  heads,
  children,
}: {
  heads: readonly (readonly [text: string, kind?: string])[];
  children: ComponentChildren;
}): VNode {
  return (
    <div class="card scrolls">
      <table>
        <thead>
          <tr>
            {heads.map(([text, kind]) =>
              text ? (
                <th key={text} scope="col" class={kind}>
                  {text}
                </th>
              ) : (
                <td key="bar" />
              ),
            )}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </div>
  );
}

const numbers = (...texts: string[]): [string, string][] => texts.map((text) => [text, 'number']);
const time = (ms: number | undefined): VNode => <td class="number">{ms === undefined ? '-' : formatDuration(ms)}</td>;
const failed = (failures: number): VNode => (
  <td class={`number ${failures > 0 ? 'bad' : 'muted'}`}>{count(failures)}</td>
);

export function Parents({ data: { parents }, ...picking }: Props): VNode | null {
  const [shown, more] = useFirst(parents, 6, 'parent');
  if (parents.length === 0) return null;
  return (
    <section class="parents">
      <h2>Parents</h2>
      <Table
        heads={[
          ['Request or job'],
          ...numbers('Runs', 'Calls per run', 'Most', 'Failed', 'p50', 'p95', 'Waiting'),
          [''],
        ]}
      >
        {shown.map((row) => (
          <tr key={row.name}>
            <td>
              <Pick own={onParent(row.name)} {...picking}>
                <code>{row.name}</code>
              </Pick>
            </td>
            <td class="number">{count(row.count)}</td>
            <td class="number">{count(row.meanCalls)}</td>
            <td class="number">{count(row.maxCalls)}</td>
            {failed(row.failures)}
            {time(row.p50)}
            {time(row.p95)}
            <td class="number">{formatShare(row.waitingShare)}</td>
            <td class="share whole">
              <span>
                {row.waitingShare !== undefined && <i class="wait" style={{ width: percent(row.waitingShare) }} />}
              </span>
            </td>
          </tr>
        ))}
      </Table>
      {more}
    </section>
  );
}

export function Routes({ data: { summary, suggestedHosts }, ...picking }: Props): VNode | null {
  const [shown, more] = useFirst(summary, 8, 'route');
  const longest = summary.reduce((most, { total }) => Math.max(most, total), 0) || 1;
  if (summary.length === 0) return null;
  return (
    <section class="routes">
      <h2>Routes</h2>
      <Table
        heads={[
          ['Service'],
          ['Route'],
          ...numbers('Calls'),
          ['Statuses'],
          ...numbers('p50', 'p95', 'Total'),
          [''],
          ['Caller'],
        ]}
      >
        {shown.map((row) => (
          <tr key={onRoute(row).key}>
            <td>{row.service}</td>
            <td>
              <Pick own={onRoute(row)} {...picking}>
                <code>
                  <b>{row.method}</b>
                  {` ${row.route || '-'} ${row.operation ?? ''}`.trimEnd()}
                </code>
              </Pick>
            </td>
            <td class="number">{count(row.calls)}</td>
            <td class="statuses">
              {Object.entries(row.statuses).map(([ending, times]) => (
                <Badge key={ending} ending={ending} times={times === row.calls ? undefined : times} />
              ))}
            </td>
            {time(row.p50)}
            {time(row.p95)}
            {time(row.total)}
            <td class="share">
              <i class="wait" style={{ width: percent(row.total / longest) }} />
            </td>
            <td class="muted" title={row.place}>
              {row.place}
            </td>
          </tr>
        ))}
      </Table>
      {more}
      {suggestedHosts.length > 0 && (
        <p class="muted rules">
          {RULE_NOTE} <code>{suggestedHosts.map((rule) => JSON.stringify(rule)).join(', ')}</code>
        </p>
      )}
    </section>
  );
}
