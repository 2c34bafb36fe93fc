import { MessageChannel } from 'node:worker_threads';
import fc from 'fast-check';
import t from 'tap';
import { RealtimeGuard } from '#dist/platform/scheduling.js';
import { createLane, Mailbox } from '#dist/platform/threads/mailbox.js';
import { Ring } from '#dist/platform/threads/ring.js';
import { until } from '../support/rooms.js';

t.test('a ring gives back what it took, in order, and when empty takes a third of its size', async (t) => {
  const steps = fc.array(fc.option(fc.uint8Array({ maxLength: 310, size: 'max' }), { freq: 4 }), {
    maxLength: 200,
    size: 'max',
  });
  const property = fc.property(steps, (records) => {
    const memory = Ring.allocate(1024);
    const [writer, reader, written, read] = [new Ring(memory), new Ring(memory), [], []];
    for (const [index, record] of [...records, null].entries()) {
      const wasEmpty = writer.isEmpty;
      if (!record)
        reader.read((kind, channel, time, bytes, start, length) =>
          read.push([kind, channel, time, ...bytes.subarray(start, start + length)]),
        );
      else if (writer.write(index % 3, index, index / 2, record))
        written.push([index % 3, index, index / 2, ...record]);
      else if (wasEmpty) return false;
    }
    return reader.isEmpty && JSON.stringify(read) === JSON.stringify(written);
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 50 }));
});

t.test('a mailbox keeps the order, and is congested until the other side has read', async (t) => {
  const { port1, port2 } = new MessageChannel();
  t.teardown(() => port1.close());
  const [there, back, got] = [createLane(), createLane(), []];
  const long = Buffer.from(Uint32Array.from({ length: 1e6 }, (_, i) => i).buffer);
  const handlers = {
    later: queueMicrotask,
    onMessage: (message) => got.push(message),
    onText: (...text) => got.push(text),
    onAudio: (channel, bytes) => got.push([channel, long.subarray(0, bytes.length).equals(bytes) && bytes.length]),
  };
  const mailbox = new Mailbox({ port: port1, outgoing: there, incoming: back, ...handlers });
  new Mailbox({ port: port2, outgoing: back, incoming: there, ...handlers });
  mailbox.postAudio(1, long.subarray(0, 5));
  mailbox.post('leave', 1);
  t.notOk(mailbox.congested);
  mailbox.postAudio(2, long);
  mailbox.postText(2, 'größer', true);
  t.ok(mailbox.congested);
  await until(() => got.length === 4);
  t.same(got, [
    [1, 5],
    ['leave', 1],
    [2, 4e6],
    [2, 'größer', true],
  ]);
  t.notOk(mailbox.congested);
});

t.test('a thread keeps its real-time priority only while it leaves the machine some time', async (t) => {
  let [now, realtime] = [0, false];
  const guard = new RealtimeGuard((wanted) => ((realtime = wanted), true));
  const work = (busy, milliseconds) => {
    for (const end = now + milliseconds; now < end; now += 2) guard.slept(now + 2 * busy, now + 2);
    return realtime;
  };
  t.same(
    [work(0.75, 3000), work(1, 500), work(0.85, 5000), work(0.5, 1000), work(0.5, 1500)],
    [true, false, false, false, true],
  );
  guard.rest();
  t.notOk(realtime);
});
