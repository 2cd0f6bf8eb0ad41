import { startCall } from '../../src/calls/call';
import type { Hook } from '../shared/hook';
import { fetchTransport } from './transport';

export const fetchHook: Hook = {
  name: 'fetch',
  install(patches) {
    fetchTransport.claimRest(patches, () => startCall('fetch'));
  },
};
