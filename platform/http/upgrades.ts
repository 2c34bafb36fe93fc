// Takes some of an HTTP server's upgrades, and leaves the others as they would be without us.
// Once a Node server has an `upgrade` listener, every request with an Upgrade header goes there and not to its route:
// also the `Upgrade: h2c` that Java's client and `curl --http2` add to a POST.
import type { IncomingMessage, Server } from 'node:http';
import type { Duplex } from 'node:stream';
import { replayWithoutUpgrade } from './replayed-upgrade.js';

/** `shouldUpgradeCallback` is missing from older Node versions and from their typings. */
type SelectiveServer = Server & { shouldUpgradeCallback?: (request: IncomingMessage) => boolean };

/** One plugin's share of a server's upgrades. */
export interface UpgradeClaim {
  /** Whether `upgrade` is to get this request. */
  accepts(request: IncomingMessage): boolean;
  /** Whether it is an ordinary request of ours, to be kept from the app's own listeners where Node allows that. */
  declines(request: IncomingMessage): boolean;
  upgrade(request: IncomingMessage, socket: Duplex, rest: Buffer): void;
}

/** The one `upgrade` listener that all claims on a server share, so that any other listener is known to be the app's. */
export class UpgradeRouter {
  private static readonly routers = new WeakMap<Server, UpgradeRouter>();
  private readonly server: SelectiveServer;
  private readonly claims: UpgradeClaim[] = [];

  static of(server: Server): UpgradeRouter {
    const router = this.routers.get(server) ?? new UpgradeRouter(server);
    this.routers.set(server, router);
    return router;
  }

  private constructor(server: Server) {
    this.server = server;
    server.on('upgrade', (request, socket, rest) => this.route(request, socket, rest));
    const appAllows = this.server.shouldUpgradeCallback?.bind(server);
    // The app's own callback keeps its veto, also over our routes.
    if (appAllows) this.server.shouldUpgradeCallback = (request) => appAllows(request) && this.isWanted(request);
  }

  /** Gives the function that withdraws the claim. */
  add(claim: UpgradeClaim): () => void {
    this.claims.push(claim);
    return () => void this.claims.splice(this.claims.indexOf(claim), 1);
  }

  /** Lets a server that forwards its upgrades to ours decide as ours does. */
  extendTo(other: SelectiveServer): void {
    if (other.shouldUpgradeCallback) {
      other.shouldUpgradeCallback = (request) => this.server.shouldUpgradeCallback?.(request) ?? true;
    }
  }

  private get appListens(): boolean {
    return this.server.listenerCount('upgrade') > 1;
  }

  private isWanted(request: IncomingMessage): boolean {
    if (this.claims.some((claim) => claim.accepts(request))) return true;
    return this.appListens && !this.claims.some((claim) => claim.declines(request));
  }

  private route(request: IncomingMessage, socket: Duplex, rest: Buffer): void {
    const claim = this.claims.find((candidate) => candidate.accepts(request));
    if (claim) claim.upgrade(request, socket, rest);
    else if (this.appListens) return;
    // The app has since set a callback that accepts what nobody listens for. Node too would close the connection.
    else if (this.server.shouldUpgradeCallback) socket.destroy();
    else replayWithoutUpgrade(this.server, request, socket, rest);
  }
}
