// Headless Firefox, with a PulseAudio of its own: a null sink to play into, and a sine for a microphone.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import puppeteer from 'puppeteer-core';
import { findProgram } from '../support/programs.js';
import { until } from '../support/rooms.js';
import { instrument, PATIENCE_SECONDS } from './support.js';

/** PulseAudio's sine has this amplitude. */
export const MICROPHONE_AMPLITUDE = 0.5;

export async function openFirefox(t, tone) {
  const home = mkdtempSync(join(tmpdir(), 'celt-firefox-'));
  const socket = join(home, 'pulse.socket');
  const env = {
    PATH: process.env.PATH,
    HOME: home,
    XDG_RUNTIME_DIR: home,
    PULSE_SERVER: `unix:${socket}`,
    DBUS_SESSION_BUS_ADDRESS: 'disabled:',
    DBUS_SYSTEM_BUS_ADDRESS: 'disabled:',
  };
  const modules = [
    'module-null-sink rate=48000',
    `module-sine-source rate=48000 frequency=${tone}`,
    `module-native-protocol-unix auth-anonymous=1 socket=${socket}`,
  ];
  const flags = ['-n', '--exit-idle-time=-1', '--realtime=no', '--high-priority=no', '--disable-shm'];
  const pulse = spawn('pulseaudio', [...flags, ...modules.map((module) => `--load=${module}`)], {
    env,
    stdio: 'ignore',
  });
  const exited = once(pulse, 'exit');
  const starting = until(() => existsSync(socket)).then(() =>
    puppeteer.launch({
      browser: 'firefox',
      executablePath: findProgram('firefox-esr'),
      timeout: 1000 * PATIENCE_SECONDS,
      protocolTimeout: 1000 * PATIENCE_SECONDS,
      env,
      extraPrefsFirefox: {
        'media.navigator.permission.disabled': true,
        'media.navigator.streams.fake': false,
        'media.peerconnection.ice.loopback': true,
        // Whatever Firefox would ask of its maker stays on this machine.
        'network.dns.forceResolve': '127.0.0.1',
      },
    }),
  );
  t.teardown(async () => {
    await starting.then((browser) => browser.close()).catch(() => undefined);
    pulse.kill('SIGKILL');
    await exited;
    rmSync(home, { recursive: true, force: true });
  });
  return starting;
}

/** `page.faults` gathers uncaught errors. */
export async function openFirefoxPage(browser, url) {
  const page = Object.assign(await browser.newPage(), { faults: [] });
  page.setDefaultTimeout(1000 * PATIENCE_SECONDS);
  page.on('pageerror', (error) => page.faults.push(error.message));
  await page.setViewport({ width: 1280, height: 1200 });
  await page.goto(url);
  await page.evaluate(instrument);
  return page;
}

export const showsText = (page, text) =>
  until(
    () => page.evaluate((text) => document.body.innerText.toLowerCase().includes(text), text.toLowerCase()),
    PATIENCE_SECONDS,
  );

/** Clicks the visible button, heading of a fold, or label whose name begins so. */
export async function press(page, name) {
  const find = (name) =>
    [...(document.querySelector('dialog') ?? document).querySelectorAll('button, summary, label')].find(
      (element) =>
        element.checkVisibility() && !element.disabled && (element.ariaLabel ?? element.textContent).startsWith(name),
    );
  const element = await until(async () => (await page.evaluateHandle(find, name)).asElement(), PATIENCE_SECONDS);
  await element.evaluate((target) => target.scrollIntoView({ block: 'center' }));
  await element.click();
}
