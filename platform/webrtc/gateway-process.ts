// The gateway: a child process that holds all of a server's WebRTC connections. The native library can abort its
// process, and here that ends no room.
import { once } from 'node:events';
import { setPriority } from 'node:os';
import type * as Library from 'node-datachannel';
import { loadLibc } from '../libc.js';
import { createUdpSocket } from '../udp/socket.js';
import { MAX_MESSAGE_BYTES } from './descriptions.js';
import type { GatewayCommand, GatewayReport, GatewaySettings, PeerSettings } from './messages.js';
import { Peer } from './peer.js';

const PR_SET_PDEATHSIG = 1;
const SIGKILL = 9;
const REALTIME_NICENESS = -10;
/** Bounds what waits for a congested peer, and what is on its way there. */
const SCTP_SEND_BYTES = 64 * 1024;

const peers = new Map<number, Peer>();
/** The listener keeps the port ours while there are no peers. */
let running: { library: typeof Library; config: Library.RtcConfig; listener: Library.IceUdpMuxListener } | undefined;

const report = (news: GatewayReport): unknown => process.send?.(news, undefined, undefined, () => undefined);
const reasonOf = (error: unknown): string => (error as Error).message.split('\n')[0];

/** The library tells neither which port it got, nor why it got none. */
async function freePort(host: string, [port, ...others]: readonly number[]): Promise<number> {
  const probe = createUdpSocket(host);
  try {
    await Promise.all([once(probe, 'listening'), Promise.resolve(probe.bind(port, host))]);
    return probe.address().port;
  } catch (error) {
    if (others.length === 0) throw error;
    return await freePort(host, others);
  } finally {
    await once(probe.close(), 'close');
  }
}

async function start({ host, ports, realtime }: GatewaySettings): Promise<GatewayReport> {
  try {
    // Before the library starts its threads, which inherit it.
    if (realtime) setPriority(REALTIME_NICENESS);
  } catch {
    // Most users may not.
  }
  let library: typeof Library;
  try {
    library = await import('node-datachannel');
  } catch (error) {
    const isAbsent = (error as NodeJS.ErrnoException).code === 'ERR_MODULE_NOT_FOUND';
    const reason = `the optional package node-datachannel ${isAbsent ? 'is not installed' : `fails: ${reasonOf(error)}`}`;
    return { type: 'failed', reason, lasting: true };
  }
  const port = await freePort(host, ports);
  const config = {
    iceServers: [],
    bindAddress: host,
    enableIceUdpMux: true,
    portRangeBegin: port,
    portRangeEnd: port,
    disableAutoNegotiation: true,
    maxMessageSize: MAX_MESSAGE_BYTES,
  };
  library.setSctpSettings({ sendBufferSize: SCTP_SEND_BYTES });
  running = { library, config, listener: new library.IceUdpMuxListener(port, host) };
  return { type: 'listening', port };
}

function close(id: number): void {
  peers.get(id)?.close();
  peers.delete(id);
}

function open(id: number, settings: PeerSettings): void {
  function ended(reason: string): void {
    close(id);
    report({ type: 'closed', id, reason });
  }
  if (!running) return ended('the gateway has not started');
  try {
    const rollover = (count: number): unknown => report({ type: 'rollover', id, count });
    const peer = new Peer(running.library, running.config, settings, { rollover, ended });
    peers.set(id, peer);
    report({ type: 'opened', id, credentials: peer.accept() });
  } catch (error) {
    ended(reasonOf(error));
  }
}

process.title = 'celt-stream-webrtc';
process.on('message', (command: GatewayCommand) => {
  if (command.type === 'open') open(command.id, command);
  else if (command.type === 'close') close(command.id);
  else
    start(command).then(report, (error: unknown) =>
      report({ type: 'failed', reason: reasonOf(error), lasting: false }),
    );
});
// An orderly exit would wait for the library's threads. On Linux the kernel ends even a gateway that hangs.
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
loadLibc()?.prctl(PR_SET_PDEATHSIG, SIGKILL, 0, 0, 0);
// These reach the server's whole process group, and the server may want to drain first.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => undefined);
