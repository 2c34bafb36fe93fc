// The server under test. Its argument is the options of `createServer`, as JSON.
import { tuneV8ForRealtime } from '../../platform/v8-tuning.js';
import { createServer, type ServerOptions } from '../../src/server.js';
import { answerParent } from './processes.js';

const options = JSON.parse(process.argv[2]) as ServerOptions;
// As `serve` does.
if (options.rooms?.realtime) tuneV8ForRealtime();
const app = createServer({ ...options, secret: '' });
// The soak counts sockets at rest, and would otherwise have to wait 72 s for its own idle ones to be closed.
app.server.keepAliveTimeout = 5000;
const url = await app.listen({ host: '127.0.0.1', port: 0 });
answerParent(Number(new URL(url).port), () => app.close());
