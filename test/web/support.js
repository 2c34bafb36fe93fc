// Headless Chromium with a fake microphone, and an ear on what a page plays.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import fastifyStatic from '@fastify/static';
import Fastify from 'fastify';
import { chromium } from 'playwright-core';
import { s16, wav } from '../streams/support.js';
import { findProgram, needs } from '../support/programs.js';
import { until } from '../support/rooms.js';
import { sine, toneAmplitude } from '../support/signals.js';

export const PATIENCE_SECONDS = 90;
export const IN_CHROMIUM = { ...needs('chromium'), timeout: 280_000 };
/** A name for this machine that, unlike localhost, makes no secure context. */
export const PLAIN_HOST = 'stage.test';

/** The microphone plays a sine of `tone` Hz at 0.2. */
export async function openBrowser(t, tone = 1000) {
  const folder = mkdtempSync(join(tmpdir(), 'celt-web-'));
  const file = join(folder, 'microphone.wav');
  writeFileSync(file, wav(s16(sine(48000 * 10, tone, 0.2)), { channels: 1 }));
  const browser = await chromium.launch({
    executablePath: findProgram('chromium'),
    args: [
      '--disable-gpu',
      '--use-fake-device-for-media-stream',
      `--use-file-for-fake-audio-capture=${file}`,
      `--host-resolver-rules=MAP ${PLAIN_HOST} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1`,
    ],
  });
  t.teardown(async () => {
    await browser.close();
    rmSync(folder, { recursive: true });
  });
  return browser;
}

/** Runs in the page: copies all that reaches the loudspeakers into analysers, and stands in for a device's rate. */
function instrument(deviceRate) {
  const { connect } = AudioNode.prototype;
  const splitters = new WeakMap();
  AudioNode.prototype.connect = function (target, ...rest) {
    const { context } = this;
    if (target === context.destination && context instanceof AudioContext) {
      if (!splitters.has(context)) {
        splitters.set(context, context.createChannelSplitter(2));
        window.ears = [0, 1].map((side) =>
          connect.call(splitters.get(context), new AnalyserNode(context, { fftSize: 4096 }), side),
        );
      }
      connect.call(this, splitters.get(context));
    }
    return connect.call(this, target, ...rest);
  };
  if (!deviceRate) return;
  window.AudioContext = class extends AudioContext {
    constructor(options) {
      super({ sampleRate: deviceRate, ...options });
    }
  };
}

/** `page.faults` gathers uncaught errors and breaches of the content security policy. */
export async function openPage(t, browser, url, { deviceRate, ...options } = {}) {
  const context = await browser.newContext({ permissions: ['microphone'], ...options });
  t.teardown(() => context.close());
  context.setDefaultTimeout(1000 * PATIENCE_SECONDS);
  const page = Object.assign(await context.newPage(), { faults: [] });
  page.on('pageerror', (error) => page.faults.push(error.message));
  page.on('console', (line) => /Content.Security.Policy/i.test(line.text()) && page.faults.push(line.text()));
  await page.addInitScript(instrument, deviceRate);
  await page.goto(url);
  return page;
}

export const button = (page, name) => page.getByRole('button', { name, exact: true });
export const shows = (page, text) =>
  page
    .getByText(text)
    .filter({ visible: true })
    .first()
    .waitFor()
    .then(() => true);

/** Joins through the page, without speech processing, which would take a steady tone for noise. */
export async function enterRoom(t, browser, server, query, options) {
  const page = await openPage(
    t,
    browser,
    `${server.base}/?${new URLSearchParams({ preset: 'music', ...query })}`,
    options,
  );
  await button(page, 'Join the room').click();
  await shows(page, /^Connected$/);
  return page;
}

/** The amplitudes of these frequencies on the left and on the right, in what the page played last. */
export async function amplitudesAt(page, frequencies) {
  const { rate, sides } = await page.evaluate(() => ({
    rate: window.ears?.[0].context.sampleRate,
    sides: (window.ears ?? []).map((ear) => {
      const samples = new Float32Array(ear.fftSize);
      ear.getFloatTimeDomainData(samples);
      return samples;
    }),
  }));
  return frequencies.map((frequency) => sides.map((samples) => toneAmplitude(samples, frequency, rate)));
}

/** Waits until each frequency has its amplitude, or its [left, right], all at once: within 15%, or under 0.004 for 0. */
export async function hears(page, amplitudes) {
  const wanted = Object.values(amplitudes).map((value) => (Array.isArray(value) ? value : [value, value]));
  let heard;
  const matches = async () => {
    heard = await amplitudesAt(page, Object.keys(amplitudes));
    return wanted.every((pair, i) =>
      pair.every((goal, side) => Math.abs(heard[i][side] - goal) < (0.15 * goal || 0.004)),
    );
  };
  return until(matches, PATIENCE_SECONDS).catch((cause) => {
    throw new Error(`wanted ${JSON.stringify(amplitudes)}, and last heard ${JSON.stringify(heard)}`, { cause });
  });
}

/** Somebody's own site. It serves `files` by path, an empty page at /, and the build under /dist/. */
export async function startSite(t, files = {}, policy = undefined) {
  const app = Fastify({ forceCloseConnections: true });
  t.teardown(() => app.close());
  app.addHook('onRequest', async (_request, reply) => void (policy && reply.header('content-security-policy', policy)));
  app.register(fastifyStatic, { root: fileURLToPath(new URL('../../dist', import.meta.url)), prefix: '/dist/' });
  app.get('/', (_request, reply) => reply.type('text/html').send('<!doctype html><button>Join</button>'));
  for (const [path, text] of Object.entries(files)) {
    app.get(path, (_request, reply) => reply.type('text/javascript').send(text));
  }
  return app.listen({ host: '127.0.0.1', port: 0 });
}

const axe = readFileSync(new URL(import.meta.resolve('axe-core/axe.min.js')), 'utf8');

/** What axe finds wrong with the page as it is, in both colour schemes, and whether it fits a small phone. */
export async function flawsOf(page) {
  const flaws = [];
  await page.evaluate(axe);
  for (const [colorScheme, width] of [
    ['dark', 320],
    ['light', 1280],
  ]) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width, height: 2400 });
    const { violations } = await page.evaluate(() => window.axe.run({ preload: false }));
    flaws.push(...violations.map(({ id, nodes }) => `${colorScheme}: ${id} at ${nodes[0].html}`));
    if (await page.evaluate(() => document.documentElement.scrollWidth > innerWidth)) flaws.push(`wider than ${width}`);
  }
  return [...flaws, ...page.faults];
}
