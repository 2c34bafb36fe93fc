import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { createServer, routes } from 'celt-stream';
import Fastify from 'fastify';
import t from 'tap';

t.test('the server has health, OpenAPI and JSON errors', async (t) => {
  const app = createServer();
  t.teardown(() => app.close());
  t.same((await app.inject('/healthz')).json(), { status: 'ok' });
  t.ok((await app.inject('/docs/json')).json().paths['/healthz']);
  t.match(await app.inject('/docs'), { statusCode: 200, body: /<html/ });
  const missing = await app.inject('/nowhere?token=secret');
  t.equal(missing.statusCode, 404);
  t.same(missing.json(), { code: 'NOT_FOUND', message: 'there is no GET /nowhere; /docs lists the routes' });
});

t.test("the plugin leaves an app's other routes as they were", async (t) => {
  const app = Fastify();
  t.teardown(() => app.close());
  await app.register(routes, { prefix: '/audio' });
  app.post('/echo', (request) => request.body);
  app.get('/fail', () => Promise.reject(new Error('mine')));
  const url = await app.listen({ host: '127.0.0.1', port: 0 });

  t.match((await app.inject('/fail')).json(), { message: 'mine', error: 'Internal Server Error' });
  const audio = await app.inject({ method: 'POST', url: '/echo', headers: { 'content-type': 'audio/wav' }, body: 'x' });
  t.equal(audio.statusCode, 415);

  const headers = { 'content-type': 'application/json', connection: 'Upgrade', upgrade: 'h2c' };
  const [response] = await once(request(`${url}/echo`, { method: 'POST', headers }).end('{"a":1}'), 'response');
  t.equal(await text(response), '{"a":1}', 'a POST that offers an upgrade keeps its body');
});
