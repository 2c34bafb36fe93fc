// WebSockets whose room runs in another thread.
import { once } from 'node:events';
import { readdirSync, readlinkSync } from 'node:fs';
import t from 'tap';
import { ON_LINUX } from '../support/programs.js';
import { openSocket, rtp, startServer, until } from '../support/rooms.js';

/** Each by its inode. */
const openSockets = () =>
  readdirSync('/proc/self/fd').flatMap((descriptor) => {
    try {
      return /^socket:.*/.exec(readlinkSync(`/proc/self/fd/${descriptor}`)) ?? [];
    } catch {
      return [];
    }
  });

for (const roomThreads of [1, 2]) {
  t.test(`a server with ${roomThreads} room threads`, async (t) => {
    const server = await startServer(t, { rooms: { roomThreads, peerTimeout: 2 } });
    const join = (room, options) => openSocket(t, `${server.url(room)}?mode=relay`, options);
    const packet = (sequence) =>
      rtp({ ssrc: 1, payloadType: 96 }, sequence, 256 * sequence, Buffer.alloc(43, sequence));

    await t.test('keeps audio and text in order, also once a message has come in fragments', async (t) => {
      const [talker, listener] = [await join('order'), await join('order')];
      for (const first of [0, 10]) {
        talker.socket.send(packet(first + 1));
        talker.say({ type: 'mute', muted: true });
        talker.socket.send(packet(first + 2));
        talker.say({ type: 'mute', muted: false });
        talker.socket.send(packet(first + 3).subarray(0, 20), { fin: false });
        talker.socket.send(packet(first + 3).subarray(20));
      }
      await until(() => listener.packets.length === 4);
      t.same(
        listener.packets.map((bytes) => bytes.at(-1)),
        [1, 3, 11, 13],
      );
    });

    await t.test('answers a ping and a close, and closes on text that is not UTF-8', async (t) => {
      const [polite, rude] = [await join('frames'), await join('frames')];
      polite.socket.ping('there?');
      t.equal(String((await once(polite.socket, 'pong'))[0]), 'there?');
      polite.socket.close(1000);
      rude.socket.send(Buffer.from([0xff]), { binary: false });
      t.same([await polite.closed, await rude.closed], [1000, 1007]);
    });

    await t.test('keeps a peer that sends and answers no ping, and ends one that does neither', async (t) => {
      const [sending, silent] = [await join('pings', { autoPong: false }), await join('pings', { autoPong: false })];
      let sequence = 0;
      const timer = setInterval(() => sending.socket.send(packet(sequence++)), 20);
      t.teardown(() => clearInterval(timer));
      t.match(await silent.next('error'), { code: 'PEER_TIMEOUT' });
      const endedAt = sequence;
      await until(() => sequence > endedAt + 25);
      t.match(await server.roster('pings'), { length: 1, 0: { id: sending.id } });
    });

    await t.test('keeps no descriptor of those who have gone, however they went', ON_LINUX, async (t) => {
      const before = openSockets();
      const clients = await Promise.all(Array.from({ length: 30 }, () => join('gone')));
      t.ok(openSockets().filter((name) => !before.includes(name)).length >= 60);
      for (const [index, { socket }] of clients.entries()) {
        [() => socket.close(), () => socket.terminate(), () => socket.send(Buffer.alloc(9000))][index % 3]();
      }
      t.ok(await until(() => openSockets().every((name) => before.includes(name))));
    });
  });
}
