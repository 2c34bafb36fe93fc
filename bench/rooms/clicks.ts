// Mouth to ear: clicks from one client process, through a room, to another client process.
import { quantile, type Row } from '../report.js';
import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { PeerReport } from './peer.js';

/** Clicks are 200 ms apart, so one that is heard sooner than this belongs to the last that was sent. */
const LONGEST_DELAY_MS = 190;

export class ClickProbe {
  private readonly sent: PeerReport[] = [];
  private readonly heard: PeerReport[] = [];
  private readonly peers: ChildProcess[];

  constructor(url: string) {
    this.peers = Object.entries({ talk: this.sent, listen: this.heard }).map(([role, reports]) =>
      fork(new URL('peer.js', import.meta.url), [role, url]).on('message', (report: PeerReport) =>
        reports.push(report),
      ),
    );
  }

  async measure(seconds: number): Promise<Row> {
    const first = this.sent.length;
    await sleep(1000 * seconds);
    const clicks = this.sent.slice(first, -1);
    const pairs = clicks.flatMap(({ at }) => {
      const arrival = this.heard.find((report) => report.at > at && report.at < at + LONGEST_DELAY_MS);
      return arrival ? [{ ...arrival, delay: arrival.at - at }] : [];
    });
    const delays = pairs.map(({ delay }) => delay);
    const reported = pairs.flatMap(({ reportedMs }) => reportedMs ?? []);
    return {
      'median ms': quantile(delays, 0.5),
      '95% ms': quantile(delays, 0.95),
      'reported ms': quantile(reported, 0.5),
      'late on last hop %': (100 * pairs.reduce((sum, { loss = 0 }) => sum + loss, 0)) / pairs.length,
      clicks: clicks.length,
      unheard: clicks.length - pairs.length,
    };
  }

  async close(): Promise<void> {
    await Promise.all(this.peers.flatMap((peer) => (peer.kill() ? once(peer, 'exit') : [])));
  }
}
