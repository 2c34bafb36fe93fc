// A network namespace of this program's own, in which packets can be dropped and from which none can leave.
import { execFileSync, spawnSync } from 'node:child_process';

/** The namespace's one address besides loopback. Browsers want such a one, with a default route, for WebRTC. */
export const LAN_ADDRESS = '10.77.0.1';
const INSIDE = 'CELT_OWN_NETWORK';
const SET_UP = [
  'link set lo up',
  'link add name lan0 type veth peer name lan1',
  `address add ${LAN_ADDRESS}/24 dev lan0`,
  'link set lan0 up',
  'link set lan1 up',
  'route add default via 10.77.0.254',
];

/** Runs this program again inside a new namespace, and returns true there. False if the system allows none. */
export function enterOwnNetwork(): boolean {
  if (process.env[INSIDE]) return true;
  // Root keeps its right to real-time scheduling by doing without a user namespace.
  const flags = [['--net'], ['--net', '--map-root-user']].find(
    (each) => spawnSync('unshare', [...each, 'ip', 'link', 'set', 'lo', 'up']).status === 0,
  );
  if (!flags) return false;
  const script = `${SET_UP.map((line) => `ip ${line}`).join(' && ')} && exec "$@"`;
  const program = [process.execPath, ...process.execArgv, ...process.argv.slice(1)];
  const env = { ...process.env, [INSIDE]: '1' };
  process.exit(
    spawnSync('unshare', [...flags, 'sh', '-c', script, 'sh', ...program], { env, stdio: 'inherit' }).status ?? 1,
  );
}

function nft(commands: string): string {
  if (!process.env[INSIDE]) throw new Error("the firewall is changed only in the program's own namespace");
  return execFileSync('nft', [commands], { encoding: 'utf8' });
}

/** From now on, drops this share of the packets to and from each port, and no others. */
export function dropPackets(percent: number, ports: { readonly udp?: number; readonly tcp?: number } = {}): void {
  const chance = percent < 100 ? `numgen random mod 100 < ${percent}` : '';
  const rules = Object.entries(ports).flatMap(([protocol, port]) =>
    ['dport', 'sport'].map((end) => `add rule inet loss in ${protocol} ${end} ${port} ${chance} counter drop`),
  );
  const table = [
    'add table inet loss',
    'flush table inet loss',
    'add chain inet loss in { type filter hook input priority 0; }',
  ];
  nft([...table, ...rules].join('; '));
}

/** How many packets each of the present rules has dropped: for each port, those to it and those from it. */
export const droppedPackets = (): number[] =>
  [...nft('list table inet loss').matchAll(/packets (\d+)/g)].map(([, count]) => Number(count));
