// A room thread reads its participants' WebSockets itself. Whatever they send must have the effect that it has through `ws`.
import { once } from 'node:events';
import { readdirSync, readlinkSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import fc from 'fast-check';
import t from 'tap';
import { PolledWebSockets } from '#dist/platform/http/polled-websockets.js';
import { ReadLoan } from '#dist/platform/http/read-loan.js';
import { loadLibc } from '#dist/platform/libc.js';
import { openSocket, rtp, startServer, until } from '../support/rooms.js';

const ON_LINUX = { skip: !loadLibc() && 'needs 64-bit Linux' };
const OPCODES = { text: 1, binary: 2, close: 8, ping: 9, pong: 10 };

/** A client's frame (RFC 6455, section 5.2). */
function frame(kind, message, { fin = true, masked = true } = {}) {
  const [payload, mask] = [Buffer.from(message), masked ? [7, 200, 0, 91] : []];
  const length = payload.length < 126 ? [payload.length] : [126, payload.length >> 8, payload.length & 255];
  length[0] |= masked ? 0x80 : 0;
  const header = Buffer.from([(fin ? 0x80 : 0) | OPCODES[kind], ...length, ...mask]);
  return Buffer.concat([header, payload.map((byte, i) => byte ^ (mask[i % 4] ?? 0))]);
}

/** A TCP connection whose server side is lent. `got` has the frames that were read, and `back` what Node got afterwards. */
async function lentPair(t, sockets) {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const client = connect({ port: server.address().port, host: '127.0.0.1', noDelay: true });
  const [[socket]] = await Promise.all([once(server, 'connection'), once(client, 'connect')]);
  server.close();
  const [loan, got, back] = [ReadLoan.prepare(socket), [], []];
  const pair = { client, got, back: () => Buffer.concat(back), ended: once(socket, 'end'), descriptor: loan.open() };
  const note = (kind) => (message, arrival) => {
    got.push([kind, Buffer.from(message)]);
    pair.arrival = arrival;
  };
  t.teardown(() => void (sockets.remove(pair.descriptor), client.destroy(), socket.destroy()));
  socket.on('data', (bytes) => back.push(bytes));
  sockets.add(pair.descriptor, {
    ...Object.fromEntries(['text', 'binary', 'ping', 'pong'].map((kind) => [kind, note(kind)])),
    returned: (rest) => void ((pair.returned = true), loan.end(rest)),
  });
  return pair;
}

/** Each by its inode. */
const openSockets = () =>
  readdirSync('/proc/self/fd').flatMap((descriptor) => {
    try {
      return /^socket:.*/.exec(readlinkSync(`/proc/self/fd/${descriptor}`)) ?? [];
    } catch {
      return [];
    }
  });

t.test('the reader', ON_LINUX, async (t) => {
  const sockets = new PolledWebSockets(loadLibc());
  const readUntil = (condition) => until(() => (sockets.read(), condition()));

  await t.test(
    'takes frames however they are cut, and gives back all from the first that it does not know',
    async (t) => {
      const known = fc.oneof(
        fc.tuple(fc.constant('binary'), fc.uint8Array({ maxLength: 300, size: 'max' })),
        fc.tuple(fc.constant('binary'), fc.constant(new Uint8Array(8192).fill(3))),
        fc.tuple(fc.constantFrom('text', 'ping', 'pong'), fc.string({ unit: 'binary', maxLength: 30 })),
      );
      const unknown = [
        frame('close', [3, 232]),
        frame('binary', [1], { fin: false }),
        frame('binary', [1], { masked: false }),
        frame('binary', Buffer.alloc(8193)),
        frame('text', [0xff]),
        frame('ping', Buffer.alloc(126)),
        Buffer.from([0xc2, 0x80, 0, 0, 0, 0]),
        Buffer.from([0x82, 0xff, 0, 0, 0, 0, 0, 1, 0, 0]),
      ];
      const cases = fc.tuple(
        fc.array(known, { maxLength: 8 }),
        fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 }),
      );
      for (const [index, [frames, cuts]] of fc.sample(cases, { seed: 1, numRuns: 24 }).entries()) {
        const pair = await lentPair(t, sockets);
        const rest = Buffer.concat([unknown[index % unknown.length], frame('binary', [5])]);
        const bytes = Buffer.concat([...frames.map(([kind, message]) => frame(kind, message)), rest]);
        for (let at = 0, turn = 0; at < bytes.length; turn++) {
          await new Promise((sent) =>
            pair.client.write(bytes.subarray(at, (at += cuts[turn % cuts.length] ** 3)), sent),
          );
          sockets.read();
        }
        await readUntil(() => pair.back().length >= rest.length);
        t.same([pair.got, pair.back()], [frames.map(([kind, message]) => [kind, Buffer.from(message)]), rest]);
      }
    },
  );

  await t.test('tells when a frame came, not when it was read', async (t) => {
    const pair = await lentPair(t, sockets);
    // The kernel begins to stamp a moment after it is asked to.
    const waitedMs = await until(async () => {
      await new Promise((sent) => pair.client.write(frame('binary', [1]), () => setTimeout(sent, 50)));
      const readAt = performance.now();
      sockets.read();
      return readAt - pair.arrival > 40 && readAt - pair.arrival;
    });
    t.ok(waitedMs < 2000);
  });

  await t.test('gives back a flood, and loses none of it', async (t) => {
    const pair = await lentPair(t, sockets);
    const ping = frame('ping', 'x');
    pair.client.write(Buffer.concat(Array(5000).fill(ping)));
    await readUntil(() => pair.got.length + pair.back().length / ping.length === 5000);
    t.ok(pair.got.length < 1000);
  });

  await t.test('gives back a socket that has ended, or is asked for, with half a frame', async (t) => {
    const [ending, asked] = [await lentPair(t, sockets), await lentPair(t, sockets)];
    const whole = frame('binary', [1, 2, 3]);
    const bytes = Buffer.concat([whole, whole.subarray(0, 7)]);
    ending.client.end(bytes);
    asked.client.write(bytes);
    await readUntil(() => ending.returned && asked.got.length === 1);
    await ending.ended;
    t.same(ending.back(), whole.subarray(0, 7));
    sockets.remove(asked.descriptor);
    asked.client.write(whole.subarray(7));
    t.ok(await until(() => asked.back().equals(whole)));
  });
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
