import { once } from 'node:events';
import { request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import t from 'tap';
import { countingPcm, startServer, until } from '../support/rooms.js';

const pcm = countingPcm(3e6);

async function startUpload(t) {
  const server = await startServer(t);
  const headers = { 'x-forwarded-for': '127.0.0.9', 'content-length': pcm.length };
  const upload = request(`${server.base}/v1/transcode?from=pcm&to=pcm`, { method: 'POST', headers });
  const answers = [];
  upload.on('response', (answer) => answers.push(answer)).write(pcm.subarray(0, 5e6));
  await until(async () => (await server.metric('conversion_bytes_total')) > 9e6);
  return { server, upload, answers };
}

t.test('behind a proxy, the answer begins only once the upload is in', async (t) => {
  const { upload, answers } = await startUpload(t);
  t.equal(answers.length, 0);
  const [answer] = await once(upload.end(pcm.subarray(5e6)), 'response');
  t.ok(pcm.equals(await buffer(answer)));
});

t.test('and an upload that breaks off meanwhile ends its conversion', async (t) => {
  const { server, upload } = await startUpload(t);
  upload.on('error', () => {}).destroy();
  t.ok(await until(async () => (await server.metric('conversions_active')) === 0));
});
