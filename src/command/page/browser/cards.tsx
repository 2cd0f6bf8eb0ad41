// Incidents, findings and changes. They are of the whole log, and a click on one leads to its calls.
import type { VNode } from 'preact';
import { describeIncidents } from '../../render/incidents';
import type { PageChange, PageComparison, PageData, PageFinding } from '../data';
import { termsFor } from '../wording';
import { withoutTerms, withTerms } from './filter-text';
import { count, showSection, useFirst } from './parts';
import { type Stretch, toWholeCells } from './selected';
import { type Navigation, NEW_LIST, stretchInView, useShared } from './view';

const GRAVE = new Set(['secret-over-http', 'unsafe-retry']);

export function Incidents({ data, stretch }: { data: PageData; stretch: Stretch | undefined }): VNode | null {
  const { view, go } = useShared();
  const all = [...data.incidents, ...data.failingThroughout];
  const span = { startTime: data.startTime, endTime: data.startTime + data.duration };
  const timeZone = view.zone === 'UTC' ? 'UTC' : undefined;
  const termsOf = ({ services }: (typeof all)[number]): string[] =>
    services.length === 1 ? termsFor({ service: services[0] }) : [];
  const cards = describeIncidents(data, span, timeZone).map(({ title, lines, see }, index) => {
    const own = toWholeCells({ from: see.since, to: see.until }, data.width);
    const terms = all.slice(index, index + 1).flatMap(termsOf);
    // The service of the incident that was chosen before would leave no call.
    const where = withTerms(withoutTerms(view.where, all.flatMap(termsOf)), terms);
    const isChosen = own.from === stretch?.from && own.to === stretch.to && where === (view.where ?? '');
    const change = isChosen
      ? { ...stretchInView(undefined), where: withoutTerms(where, terms) }
      : { ...stretchInView(own), where };
    return (
      <li key={title} class="card grave">
        <h3>
          {index < data.incidents.length && <span class="flag">{index + 1}</span>}
          <button type="button" class="whole" aria-pressed={isChosen} onClick={() => go(change)}>
            {title}
          </button>
        </h3>
        {lines.map((line) => (
          <p key={line}>{line}</p>
        ))}
      </li>
    );
  });
  const [shown, more] = useFirst(cards, 4, 'incident');
  if (all.length === 0 && !data.canTellIncidents) return null;
  return (
    <section id="incidents">
      <h2>
        Incidents
        {all.length === 0 && <small>None.</small>}
      </h2>
      <ul class="cards incidents">{shown}</ul>
      {more}
    </section>
  );
}

export function Findings({ findings }: { findings: readonly PageFinding[] }): VNode {
  const { view, go } = useShared();
  const [shown, more] = useFirst(findings, 6, 'finding');
  function choose({ key }: PageFinding): void {
    go({ ...NEW_LIST, finding: key === view.finding ? undefined : key });
    if (key !== view.finding) showSection('calls');
  }
  return (
    <section id="findings">
      <h2>
        Findings
        {findings.length === 0 && <small>None.</small>}
      </h2>
      <ul class="cards findings">
        {shown.map((finding) => (
          <li key={finding.key} class={`card ${GRAVE.has(finding.kind) ? 'grave' : ''}`}>
            <h3>
              <button
                type="button"
                class="whole"
                aria-pressed={finding.key === view.finding}
                onClick={() => choose(finding)}
              >
                {finding.title}
              </button>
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

export function Changes({ comparison, navigation }: { comparison: PageComparison; navigation: Navigation }): VNode {
  const [{ sides, changes, notes }, { view, go }] = [comparison, navigation];
  const [shown, more] = useFirst(changes, 6, 'change');
  const link = ({ text, where, side }: PageChange, name?: string): VNode => (
    <button
      type="button"
      class={name}
      aria-pressed={where !== '' && where === view.where}
      onClick={() => {
        go({ ...stretchInView(undefined), where, side });
        showSection('side');
      }}
    >
      {text}
    </button>
  );
  return (
    <section id="changes">
      <h1>What changed</h1>
      {sides.map((line) => (
        <p key={line} class="muted">
          {line}
        </p>
      ))}
      <ul class="cards changes">
        {shown.map((change) => (
          <li key={change.text} class={`card ${change.isBetter ? 'better' : 'grave'}`}>
            <h3>{link(change, 'whole')}</h3>
            {change.under
              .flatMap((part) => [part, ...part.under])
              .map((part) => (
                <p key={part.text} class={change.under.includes(part) ? '' : 'deeper'}>
                  {link(part)}
                </p>
              ))}
          </li>
        ))}
      </ul>
      {more}
      {notes.map((note) => (
        <p key={note} class="muted remark">
          {note}
        </p>
      ))}
    </section>
  );
}
