// Seats and moderation through the real routes, with tokens. test/simulated/seats.slow.test.js has their logic.
import { once } from 'node:events';
import { connect, createServer as createTcpServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { createToken } from 'celt-stream';
import { SignJWT } from 'jose';
import t from 'tap';
import { openClient, openSocket, startServer, until } from '../support/rooms.js';

const secret = 'a secret that is long enough for the tests';
const tokenFor = (options) => createToken({ secret, room: '*', ...options });
const admin = await tokenFor({ rights: ['admin'] });
const server = await startServer(t, { secret, rooms: { realtime: true } });
const call = (method, path, body, token = admin) => server.call(method, `/v1/rooms/${path}`, body, token);

/** A way to the server whose connections can be cut. */
async function startProxy(t) {
  const sockets = new Set();
  const proxy = createTcpServer((client) => {
    const upstream = connect(new URL(server.base).port, '127.0.0.1');
    for (const socket of [client, upstream]) sockets.add(socket.on('error', () => {}));
    client.pipe(upstream).pipe(client);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  const cut = () => sockets.forEach((socket) => socket.destroy());
  t.teardown(() => void (proxy.close(), cut()));
  return { cut, url: (room) => `ws://127.0.0.1:${proxy.address().port}/v1/rooms/${room}` };
}

t.test('a stay outlasts its token, but that token begins no other, and a ticket is no use without it', async (t) => {
  const proxy = await startProxy(t);
  const token = await tokenFor({ expiresIn: 4 });
  const expiry = sleep(4600);
  const client = await openClient(t, proxy.url('expiry'), { token, transport: 'udp' });
  const { seat } = client.welcome;
  await call('PATCH', `expiry/participants/${client.id}`, { muted: true, gain: 0.5 });
  await expiry;
  proxy.cut();
  await once(client, 'reconnected');
  t.match((await call('GET', 'expiry')).participants, [{ id: client.id, seat, muted: true, gain: 0.5 }]);

  const { ticket } = client;
  const other = await tokenFor({ expiresIn: -5, name: 'other' });
  const forged = `${Buffer.from(Buffer.from(ticket.split('.')[0], 'base64url').toString().replace('"mutedByAdmin":true', '"mutedByAdmin":false')).toString('base64url')}.${ticket.split('.')[1]}`;
  t.not(forged, ticket);
  for (const [room, options, code] of [
    ['expiry', { token }, 'TOKEN_EXPIRED'],
    ['expiry', { token, resume: forged }, 'TOKEN_EXPIRED'],
    ['elsewhere', { token, resume: ticket }, 'TOKEN_EXPIRED'],
    ['expiry', { token: other, resume: ticket }, 'TOKEN_EXPIRED'],
    ['expiry', { resume: ticket }, 'TOKEN_MISSING'],
    ['expiry', { token: ticket }, 'TOKEN_INVALID'],
  ]) {
    await t.rejects(openClient(t, server.url(room), options), { code });
  }
  t.match(await call('POST', `expiry/rtp?resume=${ticket}`, {}, token), { code: 'TOKEN_EXPIRED' });
});

t.test('an admin can ban, lock and mute all over HTTP, and a guest cannot', async (t) => {
  const [rude, link] = [await tokenFor({ subject: 'rude' }), await tokenFor()];
  const join = (token) => openSocket(t, `${server.url('hall')}?token=${token}`);
  const [named, first, second] = [await join(rude), await join(link), await join(link)];
  for (const [method, path, body] of [
    ['PATCH', 'hall', { locked: true }],
    ['POST', 'hall/bans', { sub: 'rude' }],
    ['DELETE', 'hall/bans?sub=rude'],
    ['PATCH', `hall/participants/${first.id}`, { gain: 0 }],
    ['DELETE', `hall/participants/${first.id}?ban=true`],
  ]) {
    t.match(await call(method, path, body, link), { status: 403 });
  }
  t.match(await call('PATCH', 'hall', { lock: true }), { status: 400, message: /"lock"; use locked/ });
  t.match(await call('POST', 'hall/invitations', { right: ['listen'] }), { status: 400, message: /use rights/ });
  t.match(await call('POST', 'hall/invitations'), { status: 201 });
  await call('POST', 'hall/bans', { sub: 'rude' });
  await named.next('error', { code: 'REMOVED' });
  t.match((await join(await tokenFor({ subject: 'rude', expiresIn: 99 }))).first, { code: 'BANNED' });
  await call('DELETE', `hall/participants/${first.id}?ban=true`);
  t.match((await join(link)).first, { code: 'BANNED' }, 'a shared link is banned as a whole');
  await call('DELETE', 'hall/bans?sub=rude');
  await call('PATCH', 'hall', { locked: true, muted: true });
  await second.next('muted', { id: second.id, muted: true });
  t.match((await join(await tokenFor({ name: 'new' }))).first, { code: 'ROOM_LOCKED' });
  await call('PATCH', 'hall', { locked: false });
  t.match((await join(rude)).first, { type: 'welcome' });
});

t.test("a participant's own key gives it no gain", async (t) => {
  const token = await tokenFor();
  const { url } = await call('POST', 'keys/rtp', {}, token);
  t.match(await server.call('PATCH', url, { gain: 4 }, token), { status: 403 });
});

t.test("a token's nbf has some tolerance, and an operator can require an audience", async (t) => {
  const strict = await startServer(t, { secret, audience: 'celt' });
  const sign = (claims) =>
    new SignJWT({ room: '*', rights: ['listen'], ...claims })
      .setProtectedHeader({ alg: 'HS256' })
      .setExpirationTime('2h')
      .sign(Buffer.from(secret));
  const outcome = async (on, claims) => on.call('GET', '/v1/rooms/empty', undefined, await sign(claims));
  const [now, accepted] = [Math.floor(Date.now() / 1000), { code: 'NO_SUCH_ROOM' }];
  t.match(await outcome(server, { nbf: now + 2, aud: 'mail' }), accepted);
  t.match(await outcome(server, { nbf: now + 3600 }), {
    code: 'TOKEN_INVALID',
    message: /not valid yet.*3\d{3} s ahead/,
  });
  t.match(await outcome(strict, { aud: ['mail', 'celt'] }), accepted);
  for (const claims of [{ aud: 'mail' }, {}])
    t.match(await outcome(strict, claims), { code: 'TOKEN_INVALID', message: /another service/ });
});

t.test('an unknown option of a client or a server is a warning that names the right one', async (t) => {
  const warnings = [];
  process.on('warning', ({ message }) => warnings.push(message));
  await openClient(t, server.url('typo'), { token: admin, framesize: 128 });
  await startServer(t, { rooms: { maxroomsize: 5 }, transcode: { maxSecond: 1 } });
  await until(() => warnings.length === 3);
  t.match(warnings, [/framesize.*frameSize/, /maxroomsize.*maxRoomSize/, /maxSecond.*maxSeconds/]);
});
