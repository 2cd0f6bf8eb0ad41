import { gzipSync } from 'node:zlib';

const later = (ms, fn) => setTimeout(fn, Number(ms)).unref();

/** Ends a request without a proper response. */
function sever(request) {
  if (request.stream) request.stream.destroy(new Error('severed'));
  else request.socket.destroy();
}

/** By the first path segment; `argument` is the second. Any other path gets a plain 200. */
export const routes = {
  status({ response, argument, query }) {
    response.writeHead(Number(argument), Object.fromEntries(query)).end('status');
  },
  echo({ response, body }) {
    response.end(body);
  },
  redirect({ response, argument, query }) {
    const location = query.get('to') ?? (argument > 1 ? `/redirect/${argument - 1}` : '/ok');
    response.writeHead(Number(query.get('status') ?? 302), { location }).end('moved');
  },
  loop({ response }) {
    response.writeHead(302, { location: '/loop' }).end();
  },
  /** Fails the first time that it sees a URL. */
  flaky({ request, response, argument, query, isFirst }) {
    if (!isFirst) response.end('ok');
    else if (argument === 'reset') sever(request);
    else response.writeHead(Number(argument), Object.fromEntries(query)).end('busy');
  },
  slow({ response, argument, query }) {
    later(argument, () => {
      response.write('head');
      later(query.get('body') ?? 0, () => response.end('tail'));
    });
  },
  /** Stripe's and OpenAI's APIs, as far as the SDK tests need them. */
  v1({ response, argument, isFirst }) {
    if (argument === 'chat') {
      response.writeHead(200, { 'content-type': 'text/event-stream' });
      const chunk = (content) => `data: ${JSON.stringify({ choices: [{ delta: { content } }] })}\n\n`;
      response.write(chunk('Hel'), () => later(20, () => response.end(`${chunk('lo')}data: [DONE]\n\n`)));
    } else if (isFirst) response.writeHead(503).end('{"error":{"message":"busy"}}');
    else response.end('{"id":"cus_1"}');
  },
  hang() {},
  drip({ response }) {
    response.write('first');
  },
  cut({ request, response }) {
    response.writeHead(200, { 'content-length': 1000 }).write('0123456789', () => later(20, () => sever(request)));
  },
  reset({ request }) {
    sever(request);
  },
  goaway({ request, response }) {
    response.write('first', () => later(20, () => request.stream.session.destroy(new Error('going away'))));
  },
  bytes({ response, argument }) {
    response.writeHead(200, { 'content-length': argument }).end(Buffer.alloc(Number(argument), 'abcdefg'));
  },
  gzip({ response, argument }) {
    response
      .writeHead(Number(argument ?? 200), { 'content-encoding': 'gzip', location: '/ok' })
      .end(gzipSync('zipped'));
  },
};
