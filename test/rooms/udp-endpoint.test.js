import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { networkInterfaces } from 'node:os';
import t from 'tap';
import { LoadMeter } from '#dist/rooms/admission/load-meter.js';
import { createCounters } from '#dist/rooms/service.js';
import { UdpBatches } from '#dist/platform/udp/batches.js';
import { UdpEndpoint } from '#dist/rooms/paths/udp-endpoint.js';
import { until } from '../support/rooms.js';

const SSRC = 7;
const hasIPv6 = Object.values(networkInterfaces()).some((list) => list.some(({ address }) => address === '::1'));
const canBatch = process.platform === 'linux' && ['x64', 'arm64'].includes(process.arch);

function datagram(number) {
  const bytes = Buffer.alloc(13 + ((number * 37) % 90), number);
  bytes.writeUInt32BE(SSRC, 8);
  return bytes;
}

async function bound(t, host) {
  const socket = createSocket(host.includes(':') && host !== '::ffff:127.0.0.1' ? 'udp6' : 'udp4');
  await once(socket.bind(0, host.replace('::ffff:', '')), 'listening');
  t.teardown(() => socket.close());
  const heard = [];
  return { socket: socket.on('message', (bytes) => heard.push(bytes)), heard, host, port: socket.address().port };
}

/** An endpoint that sends each datagram back, and notes where it came from. */
async function echo(t, host, batched) {
  const restore = batched ? undefined : t.capture(UdpBatches, 'of').restore;
  const counters = createCounters();
  const endpoint = await UdpEndpoint.open({ host, port: 0 }, counters, new LoadMeter(0));
  restore?.();
  t.teardown(() => endpoint.close());
  const sources = [];
  endpoint.handlers.set(SSRC, (slot, length, host, port) => {
    const bytes = slot.subarray(0, length);
    sources.push(`${host} ${port} ${bytes.length}`);
    endpoint.send(bytes, endpoint.destination({ host, port }));
    bytes.fill(0);
  });
  return { endpoint, sources, counters };
}

t.test('batches are in use', { skip: !canBatch && 'needs 64-bit Linux' }, async (t) => {
  const { endpoint } = await echo(t, '127.0.0.1', true);
  t.same(
    [...endpoint.destination({ host: '127.0.0.1', port: 0x1234 }).packed],
    [0x34120002, 0x0100007f, 0, 0, 0, 0, 0],
  );
});

for (const batched of [true, false]) {
  for (const host of ['127.0.0.1', '::1', '::ffff:127.0.0.1']) {
    const skip = host !== '127.0.0.1' && !hasIPv6 && 'needs IPv6 on loopback';
    t.test(
      `a burst on ${host} comes back whole and in order, ${batched ? 'in' : 'without'} batches`,
      { skip },
      async (t) => {
        const { endpoint, sources } = await echo(t, host, batched);
        const peers = [await bound(t, host), await bound(t, host)];
        const all = Array.from({ length: 150 }, (_, number) => datagram(number));
        all.forEach((bytes, i) =>
          peers[i % 2].socket.send(bytes, endpoint.address.port, peers[0].socket.address().address),
        );
        await until(() => peers[0].heard.length + peers[1].heard.length === all.length);
        t.same(
          sources,
          all.map((bytes, i) => `${host} ${peers[i % 2].port} ${bytes.length}`),
        );
        peers.forEach(({ heard }, peer) =>
          t.same(
            heard,
            all.filter((_, i) => i % 2 === peer),
          ),
        );
      },
    );
  }

  t.test(
    `a datagram that cannot be sent does not take others with it, ${batched ? 'in' : 'without'} batches`,
    async (t) => {
      const { endpoint } = await echo(t, '127.0.0.1', batched);
      const peer = await bound(t, '127.0.0.1');
      endpoint.send(datagram(1), endpoint.destination(peer));
      endpoint.send(Buffer.alloc(70_000), endpoint.destination(peer));
      endpoint.send(datagram(2), endpoint.destination(peer));
      await until(() => peer.heard.length === 2);
      t.same(peer.heard, [datagram(1), datagram(2)]);
    },
  );
}

t.test('what the kernel does not take at once, Node sends', { skip: !canBatch && 'needs 64-bit Linux' }, async (t) => {
  const [own, peer] = [await bound(t, '127.0.0.1'), await bound(t, '127.0.0.1')];
  const batches = UdpBatches.of(own.socket);
  const { sendmmsg } = batches.libc;
  let room = 3;
  batches.libc.sendmmsg = (descriptor, messages, count, flags) => {
    const taken = Math.min(count, room);
    room -= taken;
    return taken > 0 ? sendmmsg(descriptor, messages, taken, flags) : -1;
  };
  const all = Array.from({ length: 40 }, (_, number) => datagram(number));
  for (const bytes of all) t.ok(batches.add(bytes, { ...peer, packed: batches.addresses.pack(peer) }));
  batches.flush();
  await until(() => peer.heard.length === all.length);
  t.same(peer.heard, all);
});

t.test('an overlong datagram in a batch is still too long for a packet', async (t) => {
  const { endpoint, sources } = await echo(t, '127.0.0.1', true);
  const peer = await bound(t, '127.0.0.1');
  const long = Buffer.concat([datagram(0), Buffer.alloc(20_000)]);
  for (const bytes of [datagram(0), long, datagram(0)]) peer.socket.send(bytes, endpoint.address.port, '127.0.0.1');
  await until(() => sources.length === 3);
  t.same(
    sources.map((source) => Number(source.split(' ')[2]) > 8192 + 10),
    [false, true, false],
  );
});
