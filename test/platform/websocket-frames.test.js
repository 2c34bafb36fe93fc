import { once } from 'node:events';
import t from 'tap';
import { WebSocket, WebSocketServer } from 'ws';
import { binarySenderFor } from '#dist/platform/http/websocket-frames.js';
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
      const [send, sent, got] = [binarySenderFor(socket, request.socket), [], []];
      client.on('message', (data, isBinary) => got.push(isBinary ? `${data.length} ${data.at(-1)}` : String(data)));
      // Nothing is read during this loop, so the kernel's buffers fill up.
      for (let i = 0; i < (perMessageDeflate ? 20 : 1500); i++) {
        const message = Buffer.alloc([1, 125, 126, 65535][i % 4], i);
        send(message);
        sent.push(`${message.length} ${i % 256}`);
        message.fill(0);
        if (i % 7 === 0) socket.send(sent[sent.push(`text ${i}`) - 1]);
      }
      t.ok(socket.bufferedAmount > 0);
      await until(() => got.length === sent.length);
      t.same(got, sent);
    },
  );
}
