import { startCall } from '../../src/calls/call';
import type { Hook } from '../shared/hook';
import { httpTransport } from './transport';

export const nodeHttpHook: Hook = {
  name: 'node:http',
  install(patches) {
    httpTransport.claimRest(patches, () => startCall('node:http'));
  },
};
