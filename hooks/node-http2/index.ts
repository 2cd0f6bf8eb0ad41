import { startCall } from '../../src/calls/call';
import type { Hook } from '../shared/hook';
import { http2Transport } from './transport';

export const nodeHttp2Hook: Hook = {
  name: 'node:http2',
  install(patches) {
    http2Transport.claimRest(patches, () => startCall('node:http2'));
  },
};
