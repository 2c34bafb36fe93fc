export * from '../codec/index.js';
export { routes, type RoutesOptions } from '../routes/index.js';
export * from '../streams/index.js';
export { createServer, type ServerOptions } from './server.js';
