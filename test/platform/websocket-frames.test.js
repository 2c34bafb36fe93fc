import { once } from 'node:events';
import t from 'tap';
import { WebSocket, WebSocketServer } from 'ws';
import { FrameWriter } from '#dist/platform/http/websocket-frames.js';
import { until } from '../support/rooms.js';

for (const perMessageDeflate of [false, true]) {
  t.test(
    `messages of any size keep their order among text, also when the socket is full (compression: ${perMessageDeflate})`,
    async (t) => {
      const server = new WebSocketServer({ host: '127.0.0.1', port: 0, perMessageDeflate });
      await once(server, 'listening');
      const client = new WebSocket(`ws://127.0.0.1:${server.address().port}`);
      t.teardown(() => void (client.terminate(), server.close()));
      const [[socket, request]] = await Promise.all([once(server, 'connection'), once(client, 'open')]);
      const [writer, sent, got] = [new FrameWriter(socket, request.socket), [], []];
      client.on('message', (data, isBinary) => got.push(isBinary ? `${data.length} ${data.at(-1)}` : String(data)));
      const [pinged, pings] = [[], []];
      client.on('ping', (tag) => pings.push(String(tag)));
      // Nothing is read during this loop, so the kernel's buffers fill up.
      for (let i = 0; i < (perMessageDeflate ? 20 : 1500); i++) {
        const message = Buffer.alloc([1, 125, 126, 65535][i % 4], i);
        writer.binary(message);
        sent.push(`${message.length} ${i % 256}`);
        message.fill(0);
        // More texts than can wait, short and long, and the same one twice.
        for (let text = 0; i % 7 === 0 && text < i % 9; text++) {
          writer.text(sent[sent.push(`${i} ${text >> 1}`.padEnd([1, 125, 126, 5000, 70000][i % 5], 'ü')) - 1]);
        }
        if (i % 11 === 0) writer.ping(pinged[pinged.push(String(i)) - 1]);
      }
      writer.flush();
      t.ok(writer.buffered > 0);
      await until(() => got.length === sent.length);
      t.same(got, sent);
      await until(() => pings.length === pinged.length);
      t.same(pings, pinged);
    },
  );
}
