import type { WordRoutes } from '../aggregate/word-routes';
import type { Consumer } from '../resolve/consumer';
import type { Selection } from '../select/selection';
import type { IncidentReport } from './incident';

export class Incidents implements Consumer {
  constructor(readonly selection: Selection) {}

  advance(): void {}

  list(_words: WordRoutes): IncidentReport {
    return { incidents: [], failingThroughout: [] };
  }
}
