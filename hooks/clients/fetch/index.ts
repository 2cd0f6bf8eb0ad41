import { startCall } from '../../../src/agent/calls/call';
import type { Hook } from '../../patching/hook';
import { fetchTransport } from './transport';

export const fetchHook: Hook = {
  name: 'fetch',
  install(patches) {
    fetchTransport.claimRest(patches, () => startCall('fetch'));
  },
};
