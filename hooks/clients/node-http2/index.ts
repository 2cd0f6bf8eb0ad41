import { startCall } from '../../../src/agent/calls/call';
import type { Hook } from '../../patching/hook';
import { http2Transport } from './transport';

export const nodeHttp2Hook: Hook = {
  name: 'node:http2',
  install(patches) {
    http2Transport.claimRest(patches, () => startCall('node:http2'));
  },
};
