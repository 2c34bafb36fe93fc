import { IN_OWN_NETWORK, launchChromium } from './support.js';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { LAN_ADDRESS } from '#dist/bench/webrtc/network.js';
import { s16, wav } from '../streams/support.js';
import { openSocket, startCli, until } from '../support/rooms.js';
import { sine } from '../support/signals.js';
import { button, hears, openPage, shows } from '../web/support.js';

t.test('one command and its printed link get a second browser in, and nobody else', IN_OWN_NETWORK, async (t) => {
  const folder = t.testdir();
  let text = '';
  const server = startCli(t, ['serve', '--share'], { CELT_STATE_DIR: folder, CELT_CPU_BUDGET: '100' });
  server.stdout.on('data', (more) => (text += more));
  await until(() => text.includes('The links last'), 90);
  const [hostLink, guestLink] = text.match(/https:\/\/\S+#token=\S+/g);
  t.equal(new URL(guestLink).host, `${LAN_ADDRESS}:3000`);
  t.match(text, /TCP 3000[^]*UDP 13000[^]*UDP 3000/);

  const microphone = join(folder, 'microphone.wav');
  writeFileSync(microphone, wav(s16(sine(48000 * 10, 900, 0.2)), { channels: 1 }));
  const browser = await launchChromium(t, [
    '--use-fake-device-for-media-stream',
    `--use-file-for-fake-audio-capture=${microphone}`,
  ]);

  /** Goes through the browser's warning as a person would. Speech processing would take the tone for noise. */
  async function follow(link) {
    const page = await openPage(t, browser, 'about:blank');
    await t.rejects(page.goto(link.replace('#', '&preset=music#')), /ERR_CERT_AUTHORITY_INVALID/);
    await page.click('#details-button');
    await page.click('#proceed-link');
    await button(page, 'Join the room').click();
    return page;
  }

  const stranger = await follow(guestLink.replace(/#.*/, '#'));
  t.ok(await shows(stranger, /token/i));
  await stranger.close();
  const enter = (query) =>
    openSocket(t, `wss://${LAN_ADDRESS}:3000/v1/rooms/main${query}`, { rejectUnauthorized: false });
  await t.rejects(enter(''), /401/);
  await t.rejects(enter(`?${new URL(guestLink).hash.slice(1, -4)}AAAA`), /401/);
  t.notMatch(text, /"joined"/);

  const [host, guest] = [await follow(hostLink), await follow(guestLink)];
  t.ok(await hears(guest, { 900: 0.2 }));
  t.ok(await hears(host, { 900: 0.2 }));
  t.equal(text.match(/"joined"/g).length, 2);
});
