import { startCall } from '../../../src/agent/calls/call';
import { watchInterceptor } from '../../mocks/interceptors';
import type { Hook } from '../../patching/hook';
import { httpTransport } from './transport';

export const nodeHttpHook: Hook = {
  name: 'node:http',
  install(patches) {
    httpTransport.claimRest(patches, () => startCall('node:http'));
    // Without the mock, jsdom would send an XMLHttpRequest through node:http.
    watchInterceptor(patches, 'xhr', (redirected) => redirected ?? startCall('node:http'));
  },
};
