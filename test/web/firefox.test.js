import { join } from 'node:path';
import t from 'tap';
import { s16, wav } from '../streams/support.js';
import { needs } from '../support/programs.js';
import { startServer, until } from '../support/rooms.js';
import { sine } from '../support/signals.js';
import { MICROPHONE_AMPLITUDE, openFirefox, openFirefoxPage, press, showsText } from './firefox-support.js';
import { button, enterRoom, hears, IN_CHROMIUM, openBrowser, PATIENCE_SECONDS, shows } from './support.js';

const [FOX, CHROME, SONG] = [600, 1100, 300];

t.test('in Firefox', { ...IN_CHROMIUM, ...needs('chromium', 'firefox-esr', 'pulseaudio') }, async (t) => {
  const folder = t.testdir({ 'song.wav': wav(s16(sine(48000 * 60, SONG, 0.4)), { channels: 1 }) });
  const server = await startServer(t);
  const page = await openFirefoxPage(await openFirefox(t, FOX), `${server.base}/?room=band&preset=music&name=Fox`);

  await t.test('the room talks to Chromium, and outlives a reload', async (t) => {
    await press(page, 'Check microphone');
    t.ok(await showsText(page, 'The level is good'));
    await press(page, 'Join the room');
    t.ok(await showsText(page, 'Connected'));
    const other = await enterRoom(t, await openBrowser(t, CHROME), server, { room: 'band' });
    t.ok(await hears(page, { [CHROME]: 0.2, [FOX]: 0 }));
    t.ok(await hears(other, { [FOX]: MICROPHONE_AMPLITUDE, [CHROME]: 0 }));
    t.ok(
      await until(() => page.$eval('.facts', ({ innerText }) => /WebRTC/.test(innerText)), PATIENCE_SECONDS),
      'over WebRTC',
    );
    t.ok(await showsText(page, 'from their mouth to your ear'));

    await (await page.$('.stay [type=file]')).uploadFile(join(folder, 'song.wav'));
    t.ok(await hears(other, { [SONG]: 0.2 }), 'a file');

    const [{ seat }] = await server.roster('band');
    await press(page, 'MuteM');
    await shows(other, /^Muted$/);
    await page.reload();
    t.ok(await showsText(page, 'You, muted'));
    t.has(
      (await server.roster('band')).find(({ name }) => name === 'Fox'),
      { seat },
    );
    await press(page, 'MuteM');
    t.ok(await hears(other, { [FOX]: MICROPHONE_AMPLITUDE, [SONG]: 0 }));
    await button(other, 'Leave').click();
    await press(page, 'Leave');
    t.ok(await until(async () => (await server.roster('band')).length === 0, PATIENCE_SECONDS));
  });

  await t.test('the lab records, codes and plays', async (t) => {
    const lab = await openFirefoxPage(page.browser(), `${server.base}/?view=lab`);
    t.ok(await showsText(lab, 'Where the bits went'));
    await press(lab, 'Record');
    // PulseAudio takes about two seconds to bring the first of its sine.
    await until(() => lab.evaluate(() => /Stop · [0-5] s/.test(document.body.innerText)), PATIENCE_SECONDS);
    await press(lab, 'Stop');
    await showsText(lab, 'Recording');
    await press(lab, 'Play');
    await lab.keyboard.press('b');
    // The recording is mono, which the test's ears take as the left side.
    t.ok(await hears(lab, { [FOX]: [MICROPHONE_AMPLITUDE, 0] }));
    t.same([...page.faults, ...lab.faults], []);
  });
});
