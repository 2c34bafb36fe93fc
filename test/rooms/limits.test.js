import t from 'tap';
import { openSocket, rtp, startServer, tonePcm, until } from '../support/rooms.js';

t.test('rooms and participants are limited, and a freed place can be taken', async (t) => {
  const server = await startServer(t, { rooms: { maxRooms: 2, maxRoomSize: 3, maxParticipants: 5 } });
  const enter = (room) => openSocket(t, `${server.url(room)}?mode=relay`);
  const [leaver] = [await enter('a'), await enter('a'), await enter('a'), await enter('b')];
  const refused = await enter('a');
  t.match(refused.first, { type: 'error', code: 'ROOM_FULL' });
  t.equal(await refused.closed, 1013);
  t.match((await enter('c')).first, { code: 'SERVER_FULL', message: /2 rooms/ });
  await enter('b');
  t.match(await server.call('POST', '/v1/rooms/b/rtp', { codec: 'celt' }), { status: 503, code: 'SERVER_FULL' });
  leaver.socket.close();
  await until(async () => (await server.roster('a')).length === 2);
  t.equal((await enter('a')).first.type, 'welcome');
  t.equal(await server.metric('room_refusals_total'), 3);
});

t.test('a server near its CPU budget refuses newcomers, and those present go on', async (t) => {
  const server = await startServer(t, { rooms: { cpuBudget: 0.1 } });
  const url = `${server.url('busy')}?codec=pcm`;
  const talker = await openSocket(t, url);
  talker.say({ type: 'fader', id: talker.id, gain: 1 });
  talker.socket.send(tonePcm(600, 30));
  await until(async () => (await server.metric('room_load')) > 0.001);
  t.match((await openSocket(t, url)).first, { type: 'error', code: 'OVERLOADED' });
  t.match(await server.call('POST', '/v1/rooms/other/rtp', { codec: 'celt' }), { status: 503, code: 'OVERLOADED' });
  t.equal(await server.metric('room_refusals_total'), 2);
  t.ok(await talker.ear.hears({ 600: 0.2 }));
});

t.test('requests are limited by address', async (t) => {
  const server = await startServer(t, { rooms: { maxRequestRate: 2 } });
  const join = () => server.call('POST', '/v1/rooms/a/rtp', { codec: 'L16' });
  t.match(
    [await join(), await join(), await join()],
    [{ status: 200 }, { status: 200 }, { status: 429, code: 'RATE_LIMITED' }],
  );
});

t.test('bad messages', async (t) => {
  const server = await startServer(t);
  const bystander = await openSocket(t, server.url('a'));
  const endedBy = async (query, send) => {
    const client = await openSocket(t, `${server.url('a')}?${query}`);
    send(client.socket);
    return [await client.closed, client.messages.find(({ type }) => type === 'error')?.code];
  };
  t.same(await endedBy('', (socket) => socket.send('x'.repeat(5000))), [1009, 'TOO_LARGE']);
  t.same(await endedBy('', (socket) => socket.send(Buffer.alloc(9000))), [1009, 'TOO_LARGE']);
  t.same(await endedBy('codec=pcm', (socket) => socket.send(Buffer.alloc(5e6))), [1009, 'TOO_LARGE']);
  const chatter = (socket) => Array.from({ length: 5000 }, () => socket.send('{"type":"mute","muted":false}'));
  t.same(await endedBy('', chatter), [1008, 'RATE_LIMITED']);
  t.same(await endedBy('', (socket) => socket._socket.write(Buffer.from([0xff, 0xff, 0xff]))), [1002, undefined]);

  const clumsy = await openSocket(t, server.url('a'));
  for (const message of ['{', '{"type":"fader","id":1}', '{"type":"fader","id":1,"gain":99}', Buffer.from('not RTP')])
    clumsy.socket.send(message);
  for (let i = 0; i < 6000; i++) clumsy.socket.send(rtp(clumsy.first, i, 256 * i, Buffer.alloc(40)));
  clumsy.say({ type: 'mute' });
  await bystander.next('muted', { id: clumsy.id });
  await clumsy.next('muted');
  t.same(
    clumsy.messages.filter(({ type }) => type === 'warning').map(({ code }) => code),
    ['BAD_MESSAGE', 'NO_SUCH_PARTICIPANT', 'BAD_MESSAGE', 'BAD_MESSAGE', 'RATE_LIMITED'],
  );
  t.equal((await server.roster('a')).length, 2);
});
