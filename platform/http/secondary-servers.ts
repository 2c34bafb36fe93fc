// Workaround: finds the further servers that Fastify starts when `localhost` has several addresses, by a private symbol.
// They pass every upgrade to the main server without asking its `shouldUpgradeCallback`. This can go when they do ask.
import type { Server } from 'node:http';
import type { FastifyInstance } from 'fastify';

/** The servers of a listening app, besides `app.server`. */
export function secondaryServersOf(app: FastifyInstance): Server[] {
  // By its description, since the app's Fastify may be another copy than ours. A plugin's scope inherits from the app.
  for (let owner: object | null = app; owner; owner = Reflect.getPrototypeOf(owner)) {
    const key = Object.getOwnPropertySymbols(owner).find(({ description }) => description === 'fastify.serverBindings');
    if (key) return Reflect.get(owner, key) as Server[];
  }
  return [];
}
