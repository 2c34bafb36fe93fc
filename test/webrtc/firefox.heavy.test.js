/* global window */
import { IN_OWN_NETWORK, openBlankPage, startNode, tokenFor } from './support.js';
import t from 'tap';
import { needs } from '../support/programs.js';
import { openClient } from '../support/rooms.js';
import { openFirefox } from '../web/firefox-support.js';

const options = { ...IN_OWN_NETWORK, ...needs('firefox-esr', 'pulseaudio') };

t.test('Firefox talks and listens over the data channel, and through WHIP', options, async (t) => {
  const token = await tokenFor('band');
  const server = await startNode(t, ['--host', '0.0.0.0']);
  const browser = await openFirefox(t, 440, { 'media.autoplay.default': 0, 'devtools.jsonview.enabled': false });
  const page = await openBlankPage(t, browser, server);
  await page.join('us', server.url('band'), { token, tone: 700 });
  await page.uses('us', 'webrtc');
  const other = await openClient(t, server.url('band'), { token, tone: 1300 });
  t.ok(await page.hears('us', { 1300: 0.2 }));
  t.ok(await other.ear.hears({ 700: 0.2 }));
  await page.evaluate(() => window.seats.us.room.leave());

  const config = { bundlePolicy: 'max-bundle' };
  await page.offer('stock', '/v1/rooms/band/whip', {
    token,
    direction: 'sendrecv',
    tone: 1900,
    video: 'first',
    config,
  });
  t.ok(await other.ear.hears({ 1900: 0.2 }));
  t.ok(await page.hears('stock', { 1300: 0.2 }));
});
