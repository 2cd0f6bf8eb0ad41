// Ways in which two logs of the same code differ. Each gives both logs for a seed.
import { dice, randomService, sampled, traffic } from './traffic.mjs';

const edited = (service, edit) =>
  service.map((parent) => ({
    ...parent,
    steps: parent.steps.map((step, index) => ({ ...step, ...edit(step, index) })),
  }));
const withoutParents = (service) => service.map((parent) => ({ ...parent, name: undefined }));

function pair(before, after = before, { edit = (service) => service, editAfter = (service) => service } = {}) {
  return (seed) => {
    const service = edit(randomService(seed));
    return [
      traffic(service, { ...before, seed: 2 * seed }),
      traffic(editAfter(service, seed), { ...after, seed: 2 * seed + 1 }),
    ];
  };
}

const INCIDENT = { host: 'vendor1.test', from: 0.4, to: 0.55, slower: 8, fails: { 503: 0.4 } };
const SUITE = { runs: 15, minutes: 0.05, inTurn: true, drift: 0.1 };

export const EQUAL_PAIRS = {
  'on another day': pair({}),
  'over a day each': pair({ minutes: 1440, drift: 0.3 }),
  'with five times the traffic': pair({ runs: 100 }, { runs: 500, minutes: 10 }),
  'with another mix': pair({}, undefined, {
    editAfter: (service, seed) =>
      service.map((parent, index) => ({ ...parent, share: 0.05 + dice(seed + index).next() ** 3 })),
  }),
  'in a load test of a minute': pair({ minutes: 1, runs: 300 }),
  'with a hundred requests': pair({ minutes: 1, runs: 100 }),
  'with twenty requests': pair({ minutes: 0.1, runs: 20 }, { minutes: 0.1, runs: 23 }),
  'with an incident after': pair({}, { incident: INCIDENT }),
  'with an incident before': pair({ incident: INCIDENT }, {}),
  'with no parents': pair({ runs: 100 }, { runs: 400 }, { edit: withoutParents }),
  'with parents on one side': pair({}, undefined, { editAfter: withoutParents }),
  'in a suite with mocks and random ports, on a slower machine': pair(SUITE, SUITE, {
    edit: (service) =>
      edited(service, ({ request, times }, index) => ({
        ...{ times: times.call ? 2 : times, fails: {}, slowShare: 0, spread: 0.4 },
        request: request.replace(':word', ':id').replace(/vendor\d.test/, index ? '$&' : '127.0.0.1:port'),
        ...(index ? { mocked: true } : { ms: 4 }),
      })),
    editAfter: (service) => edited(service, ({ ms, mocked }) => ({ ms: ms * (mocked ? 20 : 3) })),
  }),
  'sampled against full': (seed) =>
    pair({})(seed).map((lines, index) => (index === seed % 2 ? sampled(lines, 0.01) : lines)),
  'sampled on both sides': (seed) => pair({})(seed).map((lines) => sampled(lines, 0.05)),
};
