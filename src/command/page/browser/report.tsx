// The page of one log. All its parts follow the filter and the stretch that the address holds.
import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { sumOfCells } from '../../aggregate/rows';
import { CallTally } from '../../aggregate/tallies';
import { Clock } from '../../render/time';
import type { Term } from '../../select/filter';
import type { PageData } from '../data';
import { Calls } from './calls';
import { Findings, Incidents } from './cards';
import { Charts } from './charts';
import { columnsOver, roundColumnsOver, trendOfCalls } from './columns';
import { tryFilter } from './filter-text';
import { Header } from './header';
import type { Live } from './live';
import { filteredOf, type HeldCall, type Log, unpackCalls, unpackLog } from './log';
import { OfExamplesNote } from './notes';
import { NARROW, useMedia } from './parts';
import { holdsFor, merged, type Stretch, selectByFilter, selectByTime, toWholeCells } from './selected';
import { Sparkline } from './sparkline';
import { Parents, Routes } from './tables';
import { Toolbar } from './toolbar';
import { type Navigation, SharedContext, stretchInView } from './view';

const NO_TERMS: readonly Term[] = [];
const TREND_COLUMNS = 48;
const EMPTY_CHART_MS = 30_000;

interface Props {
  readonly data: PageData;
  readonly navigation: Navigation;
  readonly live?: Live;
  readonly title?: VNode;
}

export function Report({ data, navigation, live, title }: Props): VNode {
  const { view, go } = navigation;
  const log = useMemo(() => unpackLog(data), [data]);
  const whole = useMemo(() => spanOf(data), [data]);
  const clock = useMemo(
    () => new Clock({ startTime: whole.from, endTime: whole.to }, view.zone === 'UTC' ? 'UTC' : undefined),
    [whole, view.zone],
  );
  const shared = useMemo(() => ({ ...navigation, clock }), [navigation, clock]);

  const filter = useMemo(() => tryFilter(view.where), [view.where]);
  const terms = typeof filter === 'string' ? NO_TERMS : filter;
  const stretch = useMemo(
    () => stretchOf(view.since, view.until, whole, data.width),
    [view.since, view.until, whole, data],
  );
  const filtered = useMemo(() => selectByFilter(log, terms), [log, terms]);
  const selected = useMemo(() => selectByTime(filtered, stretch), [filtered, stretch]);
  const cells = useMemo(() => merged(selected.calls, () => new CallTally()), [selected]);
  const sum = useMemo(() => sumOfCells(cells), [cells]);
  const pending = useMemo(() => live && pendingOf(log, unpackCalls(live.inFlight)), [log, live?.inFlight]);
  const inFlight = useMemo(
    () =>
      pending?.filter(
        (call) =>
          holdsFor(terms, filteredOf(call)) &&
          (!stretch || (call.startTime >= stretch.from && call.startTime < stretch.to)),
      ),
    [pending, terms, stretch],
  );

  // A few calls in many columns would show nothing but chance.
  const mostColumns = Math.min(useMedia(NARROW) ? 100 : 300, Math.max(40, sum.calls / 10));
  const [columns, trendColumns] = useMemo(() => {
    const over = (most: number) =>
      stretch ? columnsOver(stretch, data.width, most) : roundColumnsOver(whole, data.width, most);
    return [over(mostColumns), over(TREND_COLUMNS)];
  }, [stretch, whole, data, mostColumns]);
  const incidents = useMemo(
    () => data.incidents.map(({ startTime, endTime }) => ({ from: startTime, to: endTime })),
    [data],
  );
  const overview = useMemo(() => {
    const all = roundColumnsOver(whole, data.width, 150);
    return { ...all, trend: trendOfCalls(filtered.calls, all) };
  }, [filtered, whole, data]);
  const shareOf = (time: number): number => (time - overview.from) / (overview.to - overview.from);

  const calls = (
    <Calls {...{ log, selected, stretch, inFlight }} matching={filtered.held} counted={Math.round(sum.calls)} />
  );
  // On the live page the calls come early, where nothing that grows can push them down.
  return (
    <SharedContext.Provider value={shared}>
      <Header {...{ data, selected, sum, live, title }} inFlight={inFlight?.length ?? 0} />
      <Toolbar log={log} stretch={stretch} problem={typeof filter === 'string' ? filter : undefined} />
      {selected.isOfExamples && <OfExamplesNote log={log} stretch={stretch} />}
      <div class="card time">
        <Charts calls={selected.calls} columns={columns} incidents={incidents} />
        {stretch ? (
          <button type="button" class="overview" onClick={() => go(stretchInView(undefined))}>
            <span>Whole log</span>
            <Sparkline trend={overview.trend} mark={[shareOf(stretch.from), shareOf(stretch.to)]} />
          </button>
        ) : (
          <p class="hint muted">{`Drag to choose a stretch. Times are in ${clock.zone()}.`}</p>
        )}
      </div>
      {live && calls}
      {data.notes.length > 0 && <p class="card note">{data.notes.join(' ')}</p>}
      <Incidents data={data} stretch={stretch} />
      <Findings findings={data.findings} />
      <Routes {...{ selected, cells, data }} columns={trendColumns} />
      <Parents {...{ selected, cells }} columns={trendColumns} />
      {!live && calls}
    </SharedContext.Provider>
  );
}

function spanOf({ callCells, startTime, duration, width }: PageData): Stretch {
  const [from, length] = callCells.length > 0 ? [startTime, duration + 1] : [Date.now(), EMPTY_CHART_MS];
  return toWholeCells({ from, to: from + length }, width);
}

/** The address may have been edited, so either end may be missing or no time. */
function stretchOf(since = '', until = '', whole: Stretch, width: number): Stretch | undefined {
  const [from, to] = [Date.parse(since), Date.parse(until)];
  const stretch = { from: Number.isNaN(from) ? whole.from : from, to: Number.isNaN(to) ? whole.to : to };
  return (Number.isNaN(from) && Number.isNaN(to)) || stretch.to <= stretch.from
    ? undefined
    : toWholeCells(stretch, width);
}

/** The list of calls in flight can be a moment older than the log. */
function pendingOf({ held }: Log, calls: readonly HeldCall[]): HeldCall[] {
  const ended = new Set(calls.length > 0 ? held.flatMap(({ id, partIds = [id] }) => partIds) : []);
  return calls.filter(({ id }) => !ended.has(id));
}
