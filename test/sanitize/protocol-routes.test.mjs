// The keys of stored objects, and batches of tRPC procedures, make one route.
import http from 'node:http';
import { expect, test } from 'vitest';
import { initialize } from '../../entries/index.ts';
import { resolveUrl } from '../../src/agent/describe/destination.ts';
import { compileSettings } from '../../src/agent/describe/settings.ts';
import { useAgent } from '../support/agent.mjs';
import { serve } from '../support/serve.mjs';

const agent = useAgent();
const routeOf = (url, options = {}) => resolveUrl('GET', `https://${url}`, compileSettings(options)).route;
const SIGNED = 'X-Amz-Credential=a%2F20260101%2Fauto%2Fs3%2Faws4_request';

test.each([
  ['media.s3.eu-west-1.amazonaws.com/scans/Ada%20passport.pdf', '/:key'],
  ['my.media.s3.amazonaws.com/a', '/:key'],
  ['s3-logs.s3.dualstack.us-east-1.amazonaws.com/a/b', '/:key'],
  ['s3.amazonaws.com/media/a/b/', '/media/:key'],
  ['s3-eu-west-1.amazonaws.com/media/a', '/media/:key'],
  ['s3.eu-west-1.amazonaws.com/media/', '/media/'],
  ['media.s3.amazonaws.com/?list-type=2', '/'],
  ['123456789012.s3-control.us-east-1.amazonaws.com/v20180820/jobs', '/v20180820/jobs'],
  ['lambda.us-east-1.amazonaws.com/functions/s3', '/functions/s3'],
  [`${'0a'.repeat(16)}.r2.cloudflarestorage.com/media/a`, '/media/:key'],
  [`minio:9000/media/a/b.png?${SIGNED}`, '/media/:key'],
  [`media.store.example/a/b.png?${SIGNED}`, '/:key'],
  [`store.example/media/?list-type=2&${SIGNED}`, '/media/'],
  [`api.example/users/me?${SIGNED.replace('s3', 'execute-api')}`, '/users/me'],
  ['storage.googleapis.com/media/a/b.png', '/media/:key'],
  ['storage.googleapis.com/storage/v1/b/media/o', '/storage/v1/b/media/o'],
  ['storage.googleapis.com/upload/storage/v1/b/media/o?name=a', '/upload/storage/v1/b/media/o'],
  ['storage.googleapis.com/download/storage/v1/b/media/o/a%2Fb.png', '/download/storage/v1/b/media/o/:key'],
  ['localhost:4443/storage/v1/b/media/o/a/acl/user-ada@example.com', '/storage/v1/b/media/o/:key/acl/:id'],
  ['localhost:4443/b/media/o/a/rewriteTo/b/old/o/b', '/b/media/o/:key/rewriteTo/b/old/o/:key'],
  ['firebasestorage.googleapis.com/v0/b/media/o/a%2Fb', '/v0/b/media/o/:key'],
  ['app.example/api/trpc/user.byId,post.list', '/api/trpc/:batch'],
  ['app.example/v1.price%2Cv2.price%2Cv3.stock?batch=1&input=%7B%7D', '/:batch'],
  [`app.example/trpc/${Array(200).fill('price')}?batch=1`, '/trpc/:batch'],
  ['app.example/trpc/user.byId?batch=1', '/trpc/user.byId'],
  ['app.example/_nodes/stats/jvm,os', '/_nodes/stats/jvm,os'],
])('%s has the route %s', (url, route) => expect(routeOf(url)).toBe(route));

test("a host rule's template comes first", () => {
  const hosts = [{ match: 'media.s3.amazonaws.com', routes: ['/scans/*'] }];
  expect(routeOf('media.s3.amazonaws.com/scans/a.pdf', { hosts })).toBe('/scans/*');
});

test.each([
  ['fetch', (url, headers) => fetch(url, { headers }).then((response) => response.text())],
  [
    'node:http',
    (url, headers) => new Promise((done) => http.get(url, { headers }, (got) => got.resume().on('end', done))),
  ],
])('on %s, a signature shows a store at any host, also to `ignore`', async (_, get) => {
  const origin = await serve();
  const signedFor = (service) => ({
    authorization: `AWS4-HMAC-SHA256 Credential=a/20260101/x/${service}/aws4_request`,
  });
  await get(`${origin}/media/a.pdf`, signedFor('s3'));
  expect((await agent.one()).route).toBe('/media/:key');
  initialize({ ignore: ({ route }) => route === '/media/:key' });
  for (const service of ['s3', 'lambda']) await get(`${origin}/media/a.pdf`, signedFor(service));
  expect((await agent.one()).route).toBe('/media/a.pdf');
});
