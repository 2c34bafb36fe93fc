/* global window, Worker, RTCDataChannel */
import { IN_OWN_NETWORK, launchChromium, openBlankPage, secret, startNode, tokenFor } from './support.js';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { dropPackets, droppedPackets, LAN_ADDRESS } from '#dist/bench/webrtc/network.js';
import { openClient, startProgram, until } from '../support/rooms.js';

const root = fileURLToPath(new URL('../..', import.meta.url));
const token = await tokenFor('*');
const browser = IN_OWN_NETWORK.skip ? undefined : await launchChromium(t);

/** A call between the browser and a Node client. `goesOn` changes the Node client's tone, so that old audio cannot pass. */
async function startCall(t, server, { prepare, ...options } = {}) {
  const url = `${server.base.replace('http', 'ws')}/v1/rooms/band`;
  const page = await openBlankPage(t, browser, server, prepare);
  await page.join('us', url, { token, tone: 700, ...options });
  let tone = 1000;
  async function goesOn() {
    const other = await openClient(t, url, { token, tone: (tone += 300) });
    await Promise.all([page.hears('us', { [tone]: 0.2 }), other.ear.hears({ 700: 0.2 })]);
    await other.leave();
    return true;
  }
  return Object.assign(page, { goesOn });
}

function noteTransfer() {
  const { postMessage } = Worker.prototype;
  Worker.prototype.postMessage = function (message, transfer) {
    postMessage.call(this, message, transfer);
    window.transferred ||= transfer?.[0] instanceof RTCDataChannel;
  };
}

t.test('a call moves to the channel, and outlives its gateway', IN_OWN_NETWORK, async (t) => {
  t.teardown(() => dropPackets(0));
  const server = await startNode(t, ['--room-threads', '2', '--webrtc-port', '13000']);
  const call = await startCall(t, server, { prepare: noteTransfer });
  await call.uses('us', 'webrtc');
  t.ok(await call.evaluate(() => window.transferred), 'the worker holds the channel');
  t.ok(await call.goesOn());

  process.kill(server.gateways()[0].gatewayPid, 'SIGKILL');
  // Keeps the next channel away until the WebSocket has been heard.
  dropPackets(100, { udp: 13000 });
  await call.uses('us', 'websocket');
  t.ok(await call.goesOn());
  dropPackets(0);
  await call.uses('us', 'webrtc');
  t.equal(server.gateways().length, 2, 'a new gateway has started');
  t.ok(await call.goesOn());
  const events = await call.events('us');
  t.equal(events[0], 'websocket', 'audio starts on the WebSocket');
  t.notOk(events.includes('reconnecting'));
});

t.test('with UDP blocked, at the start or later, the call goes on over the WebSocket', IN_OWN_NETWORK, async (t) => {
  t.teardown(() => dropPackets(0));
  const server = await startNode(t, ['--webrtc-port', '13000']);
  dropPackets(100, { udp: 13000 });
  const call = await startCall(t, server);
  await until(() => droppedPackets()[0] > 0);
  t.ok(await call.goesOn());
  t.same(await call.events('us'), ['websocket']);
  dropPackets(0);
  await call.uses('us', 'webrtc');
  dropPackets(100, { udp: 13000 });
  await call.uses('us', 'websocket');
  t.ok(await call.goesOn());
  dropPackets(0);
  await call.uses('us', 'webrtc');
  t.ok(await call.goesOn());
  t.notOk((await call.events('us')).includes('reconnecting'));
});

t.test('without the optional package, the call goes on over the WebSocket', IN_OWN_NETWORK, async (t) => {
  // Outside the project, whose own node_modules would be found.
  const folder = mkdtempSync(join(tmpdir(), 'celt-bare-'));
  t.teardown(() => rmSync(folder, { recursive: true }));
  for (const name of ['dist', 'package.json']) cpSync(join(root, name), join(folder, name), { recursive: true });
  mkdirSync(join(folder, 'node_modules'));
  for (const name of readdirSync(join(root, 'node_modules')).filter((each) => !each.includes('node-datachannel'))) {
    symlinkSync(join(root, 'node_modules', name), join(folder, 'node_modules', name));
  }
  const args = [join(folder, 'dist/src/cli.js'), 'serve', '--port', '3100', '--cpu-budget', '100'];
  let log = '';
  createInterface(startProgram(t, process.execPath, args, { CELT_SECRET: secret }).stdout).on(
    'line',
    (line) => (log += line),
  );
  await until(() => log.includes('the page is at'));
  const call = await startCall(t, { base: 'http://127.0.0.1:3100' });
  await until(() => log.includes('node-datachannel is not installed'));
  t.ok(await call.goesOn());
  t.same(await call.events('us'), ['websocket']);
  t.match(await call.offer('stock', '/v1/rooms/band/whep', { token, direction: 'recvonly' }), {
    status: 501,
    sdp: /WEBRTC_UNAVAILABLE/,
  });
});

function refuseTransfer() {
  const { postMessage } = Worker.prototype;
  Worker.prototype.postMessage = function (message, transfer) {
    if (!(transfer?.[0] instanceof RTCDataChannel)) return postMessage.call(this, message, transfer);
    window.refused = true;
    throw new DOMException('not transferable', 'DataCloneError');
  };
}

t.test(
  'a relay room is heard at the public host, on a channel that cannot be transferred',
  IN_OWN_NETWORK,
  async (t) => {
    const server = await startNode(t, ['--host', '0.0.0.0', '--public-host', LAN_ADDRESS]);
    const call = await startCall(t, server, { mode: 'relay', prepare: refuseTransfer });
    await call.uses('us', 'webrtc');
    t.ok(await call.evaluate(() => window.refused));
    await openClient(t, server.url('band'), { token, tone: 2500 });
    t.ok(await call.goesOn());
    t.ok(await call.hears('us', { 2500: 0.2 }));
  },
);

t.test('a client can decline the channel', IN_OWN_NETWORK, async (t) => {
  const server = await startNode(t);
  const page = await openBlankPage(t, browser, server);
  await page.join('us', `${server.url('band')}?webrtc=false`, { token });
  await sleep(2000);
  t.same(await page.events('us'), ['websocket']);
  t.same(server.gateways(), []);
});
