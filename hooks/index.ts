import { axiosHook } from './axios';
import { fetchHook } from './fetch';
import { gotHook } from './got';
import { nodeHttpHook } from './node-http';
import { nodeHttp2Hook } from './node-http2';
import type { Hook } from './shared/hook';
import { undiciHook } from './undici';

export const HOOKS: readonly Hook[] = [nodeHttpHook, nodeHttp2Hook, undiciHook, fetchHook, axiosHook, gotHook];
