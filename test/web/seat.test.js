// What keeps a stay going: its seat across reloads and cuts, its buffers, the Back button, and a warning on a bad line.
import t from 'tap';
import { openClient, startServer, until } from '../support/rooms.js';
import {
  answer,
  button,
  enterRoom,
  flawsOf,
  hears,
  IN_CHROMIUM,
  openBrowser,
  openPage,
  row,
  shows,
  slider,
  startLine,
  unfold,
} from './support.js';

const [ANN, BOB, CAT] = [700, 1100, 1500];

/** Runs in the page: a wake lock that counts, since a headless browser has no screen. */
function countWakeLocks() {
  window.wakeLocks = { taken: 0, held: 0 };
  navigator.wakeLock.request = async () => {
    window.wakeLocks.taken++;
    window.wakeLocks.held++;
    return { release: () => void window.wakeLocks.held-- };
  };
}

t.test('a stay', IN_CHROMIUM, async (t) => {
  const browser = await openBrowser(t, ANN);
  const server = await startServer(t);
  const entryOf = async (room, name) => (await server.roster(room)).find((person) => person.name === name);

  await t.test('outlives a reload, with its mutes, faders and chat', async (t) => {
    const line = await startLine(t, server);
    const bob = await openClient(t, line.url('reload'), { name: 'Bob', tone: BOB });
    await openClient(t, server.url('reload'), { name: 'Cat', tone: CAT });
    const page = await enterRoom(t, browser, server, { room: 'reload', name: 'Ann' });
    const before = await entryOf('reload', 'Ann');
    await slider(page, 'Level of Bob').fill('-6');
    await button(page, 'Solo Bob').click();
    await button(page, 'Mute').click();
    bob.mute(true, before.id);
    bob.lock();
    bob.chat('from the top');
    await shows(page, '1 new message');
    await page.reload();
    await shows(page, 'A host has muted you');
    const after = await entryOf('reload', 'Ann');
    t.not(after.id, before.id);
    t.has(after, { seat: before.seat, mutedByAdmin: true }, 'the same seat, without a click, in a locked room');
    t.equal((await server.roster('reload')).length, 3);
    t.equal(await button(page, 'Mute').getAttribute('aria-pressed'), 'true');
    t.ok(await hears(page, { [BOB]: 0.1, [CAT]: 0 }), 'the fader and the solo');
    await button(page, 'Solo Bob').click();
    t.ok(await hears(page, { [BOB]: 0.1, [CAT]: 0.2 }), 'which can still be ended');
    await unfold(page, 'Chat');
    t.ok(await shows(page, 'from the top'));

    const { id } = bob;
    line.cut();
    await until(() => bob.connected && bob.id !== id);
    bob.mute();
    await row(page, 'Bob').getByText('Muted').waitFor();
    t.same(await page.locator('.person .name').allInnerTexts(), ['Ann', 'Bob', 'Cat'], "another's row stays in place");
    t.equal(await slider(page, 'Level of Bob').inputValue(), '-6', 'with its fader');

    await button(page, 'Leave').click();
    await page.reload();
    t.notOk(await page.getByLabel('Join muted').isChecked());
    await button(page, 'Join the room').click();
    t.ok(await shows(page, 'The room is locked'), 'after leaving, the seat is given up');
    t.same(page.faults, []);
  });

  await t.test('starts muted, takes its buffers and bitrate, and changes them in place', async (t) => {
    const line = await startLine(t, server);
    const bob = await openClient(t, server.url('buffers'));
    const page = await openPage(t, browser, `${line.base}/?room=buffers&preset=music&name=Ann`);
    await page.getByLabel('Join muted').check();
    await unfold(page, 'More options');
    await page.getByLabel('Your limit, ms').fill('300');
    await page.getByLabel("Server's buffer").selectOption('Fewest gaps');
    t.same(await flawsOf(page), []);
    const joined = new Promise((resolve) => bob.once('joined', resolve));
    await button(page, 'Join the room').click();
    const { seat, muted } = await joined;
    t.ok(muted, 'muted from the start');
    t.has(line.joins.at(-1), { buffer: 'meeting', maxBufferMs: '400', adapt: 'true' }, "our limit is not the server's");
    t.notOk(line.joins.at(-1).bitrate);
    await button(page, 'Mute').click();
    await unfold(page, 'Buffers and bitrate');
    await page.getByLabel('Its limit, ms').fill('9999');
    await page.getByLabel('Its limit, ms').blur();
    t.equal(await page.getByLabel('Its limit, ms').inputValue(), '400');
    await page.getByLabel('Its limit, ms').fill('350');
    await page.getByRole('combobox', { name: 'Bitrate' }).selectOption('Fixed at 192 kbit/s');
    await button(page, 'Apply and reconnect').click();
    t.ok(await shows(page, /^192 kbit\/s/));
    t.has(line.joins.at(-1), { maxBufferMs: '350', bitrate: '192000' });
    t.has(await entryOf('buffers', 'Ann'), { seat, muted: false });
    t.ok(await hears(bob, { [ANN]: 0.2 }));

    await openClient(t, server.url('buffers'), { resume: line.joins.at(-1).resume });
    t.ok(await shows(page, 'You are in this room in another tab'));
  });

  await t.test('says what is wrong with a bad line, and what would help', async (t) => {
    const line = await startLine(t, server);
    await openClient(t, server.url('bad'), { tone: BOB });
    const prepare = () => localStorage.setItem('celt-stream', '{"maxBufferMs": 20, "serverBuffer": "meeting"}');
    const page = await enterRoom(t, browser, line, { room: 'bad', webrtc: false }, { prepare });
    t.ok(await shows(page, /^WebSocket$/));
    line.stallMs = 250;
    t.ok(await shows(page, /\d+% of what you hear is lost or comes too late.*raise the limit of your buffer/));
    Object.assign(line, { stallMs: 0, delayMs: 700 });
    t.ok(await shows(page, /The delay is \d+ ms, of which \d+ ms is the way to the server.*a server nearer/));
    t.same(await flawsOf(page), []);
  });

  await t.test('can be muted from the lab, asks before Back ends it, and keeps the screen on', async (t) => {
    const page = await enterRoom(t, browser, server, { room: 'lab', name: 'Ann' }, { prepare: countWakeLocks });
    const wakeLocks = () => page.evaluate(() => window.wakeLocks);
    const back = () => page.evaluate(() => history.back());
    t.same(await wakeLocks(), { taken: 1, held: 1 });
    await page.evaluate(() => document.dispatchEvent(new Event('visibilitychange')));
    t.same(await wakeLocks(), { taken: 2, held: 1 }, 'again when the page comes back into sight');
    await button(page, 'Codec lab').click();
    t.ok(await shows(page, 'Your microphone is live'));
    await page.keyboard.press('m');
    t.ok(await until(async () => (await entryOf('lab', 'Ann')).muted));
    t.ok(await shows(page, 'You are muted'));
    await back();
    t.ok(await shows(page, 'Nobody else is here yet'), 'Back leads from the lab to the room');
    await back();
    await answer(page, 'Cancel');
    await page.waitForFunction(() => history.state);
    t.ok(await entryOf('lab', 'Ann'));
    await back();
    await answer(page, 'Leave the room');
    t.ok(await until(async () => !(await entryOf('lab', 'Ann'))));
    t.has(await wakeLocks(), { held: 0 });
    t.same(page.faults, []);
  });
});
