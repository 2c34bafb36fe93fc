// A server that is bound to all addresses needs a network namespace of its own, with nothing but loopback in it.
import { fileURLToPath } from 'node:url';
import { createServer } from 'celt-stream';
import t from 'tap';
import { needs } from '../support/programs.js';
import { openClient, startProgram, until } from '../support/rooms.js';

if (process.argv[2] === 'inside') {
  for (const host of ['0.0.0.0', '::']) {
    t.test(`bound to ${host} and reached at 127.0.0.2, the server answers from there`, async (t) => {
      const app = createServer({ allowInsecure: true, rooms: { cpuBudget: Infinity } });
      t.teardown(() => app.close());
      await app.listen({ host, port: 0 });
      const { port } = app.server.address();
      const url = `ws://127.0.0.2:${port}/v1/rooms/band`;
      const [a, b] = [
        await openClient(t, url, { transport: 'udp', tone: 500 }),
        await openClient(t, url, { transport: 'udp' }),
      ];
      t.ok(await b.ear.hears({ 500: 0.2 }));
      // A move to the WebSocket would hide the fault, and would have come by now.
      await until(() => b.ear.bytes.length > 3 * 96000 && b.transport === 'udp');
      t.equal(a.welcome.udp.host, '127.0.0.2');
      await Promise.all([a.leave(), b.leave()]);
    });
  }
} else {
  t.test('in a namespace', needs('unshare', 'ip'), async (t) => {
    const script = 'ip link set lo up && exec "$0" "$1" inside';
    const args = ['--map-root-user', '--net', 'sh', '-c', script, process.execPath, fileURLToPath(import.meta.url)];
    const child = startProgram(t, 'unshare', args);
    const [output, { status, errors }] = await Promise.all([child.stdout.toArray(), child.exited]);
    t.equal(status, 0, 'its tests pass', { output: output.join(''), errors });
    t.match(output.join(''), /pass: 4/);
  });
}
