import { axiosHook } from './clients/axios';
import { fetchHook } from './clients/fetch';
import { gotHook } from './clients/got';
import { nodeHttpHook } from './clients/node-http';
import { nodeHttp2Hook } from './clients/node-http2';
import { undiciHook } from './clients/undici';
import type { Hook } from './patching/hook';

export const HOOKS: readonly Hook[] = [nodeHttpHook, nodeHttp2Hook, undiciHook, fetchHook, axiosHook, gotHook];
