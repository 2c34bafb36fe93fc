import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { createServer, createToken, routes } from 'celt-stream';
import Fastify from 'fastify';
import { SignJWT, UnsecuredJWT } from 'jose';
import t from 'tap';
import { WebSocket } from 'ws';
import { countingPcm, openClient, openSocket, openUdp, rtp, startServer, until } from '../support/rooms.js';

const secret = 'a secret that is long enough to be advised';
const log = [];
const server = await startServer(t, {
  secret,
  logger: { level: 'debug', stream: { write: (line) => log.push(line) } },
});
const tokenFor = (rights, more) => createToken({ secret, room: 'a', rights, ...more });
const [member, listener, admin, converter] = await Promise.all(
  [undefined, ['listen'], ['admin'], ['transcode']].map((rights) => tokenFor(rights)),
);
const socketWith = (t, token, query = '') => openSocket(t, `${server.url('a')}?token=${token}&${query}`);
const joinRtp = (token, body) => server.call('POST', '/v1/rooms/a/rtp', { codec: 'L16', ...body }, token);

t.test('every route under /v1, and /metrics, needs a token', async (t) => {
  const { paths } = await server.call('GET', '/docs/json');
  const guarded = Object.entries(paths).filter(([path]) => path !== '/healthz');
  t.ok(guarded.length >= 6);
  for (const [path, methods] of guarded) {
    for (const method of Object.keys(methods)) {
      t.match(
        await server.call(method.toUpperCase(), path.replace(/\{\w+\}/g, '1')),
        { status: 401, code: 'TOKEN_MISSING' },
        `${method} ${path}`,
      );
    }
  }
  await t.rejects(openSocket(t, server.url('a')), /401/);
  await t.rejects(openSocket(t, `${server.base}/v1/transcode?from=pcm&to=celt`), /401/);
  t.equal((await server.call('GET', '/healthz')).status, 200);
});

t.test('a token must be ours, whole, unexpired and for this room', async (t) => {
  const claims = { room: 'a', rights: ['admin'] };
  const signed = (payload) => new SignJWT(payload).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(secret));
  for (const [token, code] of [
    ['nonsense', 'TOKEN_INVALID'],
    [await tokenFor(['admin'], { secret: 'another' }), 'TOKEN_INVALID'],
    [new UnsecuredJWT(claims).setExpirationTime('1h').encode(), 'TOKEN_INVALID'],
    [await signed(claims), 'TOKEN_INVALID'],
    [await signed({ rights: 'admin', exp: 2e10 }), 'TOKEN_INVALID'],
    [await tokenFor(['admin'], { expiresIn: -5 }), 'TOKEN_EXPIRED'],
    [await tokenFor(['admin'], { room: 'b' }), 'FORBIDDEN'],
    [converter, 'FORBIDDEN'],
  ]) {
    t.equal((await joinRtp(token)).code, code);
    t.equal((await server.call('GET', `/v1/rooms/a?token=${token}`)).code, code, 'a browser can fetch the reason');
    await t.rejects(socketWith(t, token), /40[13]/);
  }
  const named = await socketWith(t, await tokenFor(['talk'], { room: '*', name: 'bass' }), 'name=drums');
  t.match(named.first.participants.at(-1), { name: 'bass' });
});

t.test('each right allows its own', async (t) => {
  const convert = (token) =>
    fetch(`${server.base}/v1/transcode?from=pcm&to=wav&token=${token}`, { method: 'POST', body: Buffer.alloc(8) });
  t.same([(await convert(member)).status, (await convert(converter)).status], [403, 200]);
  t.equal((await server.call('GET', '/metrics', undefined, member)).status, 403);
  t.match((await server.call('GET', '/metrics', undefined, admin)).text, /^celt_participants\{transport="udp"\} \d+$/m);
  t.equal((await server.call('GET', '/v1/rooms/a/listen', undefined, await tokenFor(['talk']))).status, 403);
  await t.rejects(socketWith(t, listener, 'talk=true'), /403/);

  const [quiet, other] = [await socketWith(t, listener, 'codec=pcm'), await socketWith(t, member, 'codec=pcm')];
  const deaf = await socketWith(t, await tokenFor(['talk']));
  quiet.socket.send(countingPcm(48000));
  await quiet.next('warning', { code: 'FORBIDDEN' });
  other.say({ type: 'mute', id: deaf.id });
  await other.next('warning', { code: 'FORBIDDEN' });
  await until(() => other.packets.length > 40);
  t.ok(other.ear.bytes.every((byte) => byte === 0));
  t.equal(deaf.packets.length, 0);
});

t.test('only an administrator or the owner changes a participant', async (t) => {
  const [target, mine] = [await socketWith(t, member), await joinRtp(member)];
  const path = `/v1/rooms/a/participants/${target.id}`;
  t.equal((await server.call('DELETE', path, undefined, member)).status, 403);
  t.equal((await server.call('DELETE', `${path}?${mine.url.split('?')[1]}`, undefined, member)).status, 403);
  t.equal((await server.call('DELETE', mine.url, undefined, member)).status, 204);

  await server.call('PATCH', path, { muted: true }, admin);
  target.say({ type: 'mute', muted: false });
  target.say({ type: 'unknown' });
  await target.next('warning');
  t.same(
    target.messages.filter(({ type }) => type === 'muted').map(({ muted }) => muted),
    [true],
    'a forced mute holds',
  );
  await server.call('DELETE', path, undefined, admin);
  t.match(await target.next('error'), { code: 'REMOVED' });
});

t.test('UDP is SRTP; plain RTP and sendTo need the admin right', async (t) => {
  const [own, stranger] = [await openUdp(t), await openUdp(t)];
  t.match(await joinRtp(member), {
    srtp: { sendKey: String },
    sdp: /RTP\/SAVP[^]*a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:/,
  });
  t.match(await joinRtp(member, { srtp: false }), { status: 403, message: /plain RTP/ });
  t.match(await joinRtp(member, { sendTo: stranger.address }), { status: 403, message: /sendTo/ });
  await t.rejects(socketWith(t, member, 'transport=udp&srtp=false'), /403/);

  const plain = await joinRtp(admin, { srtp: false });
  t.not(plain.ssrc, plain.id, 'the SSRC is not public');
  await own.send(rtp(plain, 0, 0), plain);
  await until(() => own.packets.length > 150);
  await stranger.send(rtp(plain, 1, 0), plain);
  await until(() => own.packets.length > 200);
  t.equal(stranger.packets.length, 0, 'plain RTP never moves');

  const options = { token: member, transport: 'udp' };
  await openClient(t, server.url('a'), { ...options, tone: 900 });
  t.ok(await (await openClient(t, server.url('a'), options)).ear.hears({ 900: 0.2 }));
});

t.test('tokens and keys stay out of the log', async (t) => {
  await server.call('GET', `/v1/nowhere?token=${member}`);
  await server.call('GET', `/healthz?%74oken=${member}`);
  t.match(log.join(), /"url":"\/v1\/nowhere"[^]*/);
  t.match(
    log.map((line) => JSON.parse(line)).find(({ msg }) => msg === 'joined'),
    { room: 'a', id: Number },
  );
  t.notMatch(log.join(), /eyJ|key=|Key/);
});

t.test("in a user's app: no token is logged, other routes stay open, and no early message is lost", async (t) => {
  const lines = [];
  const app = Fastify({ logger: { stream: { write: (line) => lines.push(line) } } });
  t.teardown(() => app.close());
  app.addHook('onRequest', () => sleep(50));
  app.get('/own', () => 'open');
  await app.register(routes, { prefix: '/audio', secret, rooms: { cpuBudget: Infinity } });
  const base = await app.listen({ host: '127.0.0.1', port: 0 });
  const url = `${base}/audio/v1/rooms/a?codec=pcm&token=${member}`;
  const { ear } = await openSocket(t, url);
  const eager = new WebSocket(url);
  await once(eager, 'open');
  eager.send(countingPcm(9600));
  t.ok(await until(() => ear.bytes.includes(countingPcm(9600).subarray(480))));
  eager.close();
  const seat = await app.inject({
    method: 'POST',
    url: `/audio/v1/rooms/a/rtp?token=${member}`,
    body: { codec: 'celt' },
  });
  t.match(seat.json().url, /^\/audio\/v1\/rooms\/a\/participants\//);
  t.equal(await (await fetch(`${base}/own`)).text(), 'open');
  t.notMatch(lines.join(), /eyJ/);
});

t.test('without a secret', async (t) => {
  const serverWith = (options) => {
    const app = createServer({ secret: '', ...options });
    t.teardown(() => app.close());
    return app;
  };
  const codeFor = async (app, headers, remoteAddress) =>
    (await app.inject({ url: '/v1/rooms/a', headers, remoteAddress })).json().code;
  const [strict, open] = [
    serverWith({ allowedOrigins: ['https://friend.example'] }),
    serverWith({ allowInsecure: true }),
  ];
  for (const host of ['0.0.0.0', '::', '']) await t.rejects(strict.listen({ host, port: 0 }), /CELT_SECRET/);

  const [SERVED, FOREIGN] = ['NO_SUCH_ROOM', 'FOREIGN_ORIGIN'];
  for (const [headers, code] of [
    [{}, SERVED],
    [{ host: 'localhost:3000', origin: 'http://localhost:3000' }, SERVED],
    [{ host: '[::1]:3000', origin: 'https://friend.example' }, SERVED],
    [{ host: 'localhost:3000', origin: 'http://localhost:4000' }, FOREIGN],
    [{ origin: 'https://foe.example' }, FOREIGN],
    [{ origin: 'null' }, FOREIGN],
    [{ 'sec-fetch-site': 'cross-site' }, FOREIGN],
    [{ host: 'foe.example', origin: 'http://foe.example' }, FOREIGN],
  ]) {
    t.equal(await codeFor(strict, headers), code, JSON.stringify(headers));
  }
  // The caller's address is only pretended: inject() opens no connection.
  const remoteAddress = '192.0.2.1';
  t.equal(await codeFor(strict, {}, remoteAddress), 'FORBIDDEN');
  t.equal(await codeFor(open, { host: 'studio.example' }, remoteAddress), SERVED);
  t.equal(await codeFor(open, { origin: 'https://foe.example' }), FOREIGN);
  const body = { codec: 'L16', sendTo: (await openUdp(t)).address };
  t.match((await open.inject({ method: 'POST', url: '/v1/rooms/a/rtp', body, remoteAddress })).json(), {
    message: /own address/,
  });
  await t.rejects(openSocket(t, (await startServer(t)).url('a'), { origin: 'https://foe.example' }), /403/);
});
