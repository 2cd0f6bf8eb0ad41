import type { VNode } from 'preact';
import type { PageComparison, PageContent, PageData, Side } from '../data';
import { Changes } from './cards';
import { useLive } from './live';
import { Report } from './report';
import { type Navigation, stretchInView, useNavigation } from './view';

const SIDES: Readonly<Record<Side, string>> = { before: 'Before', after: 'After' };

export function App({ content }: { content: PageContent }): VNode {
  const navigation = useNavigation();
  if ('live' in content) return <LivePage first={content.live} navigation={navigation} />;
  if ('comparison' in content) return <ComparisonPage comparison={content.comparison} navigation={navigation} />;
  return <Report data={content.report} navigation={navigation} />;
}

function LivePage({ first, navigation }: { first: PageData; navigation: Navigation }): VNode {
  const live = useLive(first, navigation);
  return <Report data={live.data} navigation={navigation} live={live} />;
}

/** The changes, and beneath them the page of one side. The filter stays when the side changes. */
function ComparisonPage({ comparison, navigation }: { comparison: PageComparison; navigation: Navigation }): VNode {
  const shown = navigation.view.side === 'before' ? 'before' : 'after';
  const sides = (
    <p class="sides">
      {Object.entries(SIDES).map(([side, label]) => (
        <button
          key={side}
          type="button"
          class="control"
          aria-pressed={side === shown}
          onClick={() => navigation.go({ ...stretchInView(undefined), side })}
        >
          {label}
        </button>
      ))}
    </p>
  );
  return (
    <>
      <Changes comparison={comparison} navigation={navigation} />
      <section id="side">
        <Report data={comparison[shown]} navigation={navigation} title={sides} />
      </section>
    </>
  );
}
