// Turns a take into a folder that an editor opens. Its files appear only once all are whole, and replace none.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { CeltStreamError } from '../../common/errors.js';
import type { SampleFormat } from '../../dsp/samples.js';
import { oneOf, type Warn } from '../errors.js';
import { checkSampleRate } from '../pcm/audio.js';
import { planExport } from './plan.js';
import { audacityList, reaperProject } from './projects.js';
import { channelsOf, MIX_FILE, render, type Rendering } from './render.js';
import { dataBytesOf } from './stem-file.js';

const STEM_SAMPLE_FORMATS: readonly SampleFormat[] = ['s16le', 's24le', 'f32le'];
const REAPER_FILE = 'take.rpp';
const AUDACITY_FILE = 'take.lof';
/** The peak of a mix that would have clipped: 1 dB under full scale. */
const LOWERED_PEAK = 10 ** (-1 / 20);

export interface ExportOptions {
  /** By default the highest of the tracks' rates. */
  readonly sampleRate?: number | undefined;
  readonly sampleFormat?: string | undefined;
  readonly warn: Warn;
  readonly signal?: AbortSignal | undefined;
}

export interface Exported {
  readonly files: readonly string[];
  readonly seconds: number;
  /** Below 1 if the sum of the stems would have clipped. */
  readonly mixGain: number;
}

function checkVacant(folder: string, files: readonly string[]): void {
  const taken = files.find((file) => fs.lstatSync(join(folder, file), { throwIfNoEntry: false }));
  if (taken)
    throw new CeltStreamError('FILE_EXISTS', `${join(folder, taken)} exists already; export to another folder`);
}

function checkSpace(rendering: Rendering): void {
  const ofStems = rendering.stems.map(({ tracks }) => channelsOf(tracks));
  const needed = dataBytesOf({
    ...rendering,
    channels: ofStems.reduce((sum, count) => sum + count, Math.max(...ofStems)),
  });
  const { bavail, bsize, blocks } = fs.statfsSync(rendering.folder);
  // Some network file systems tell no size.
  if (blocks === 0 || needed <= bavail * bsize) return;
  const [neededMb, freeMb] = [Math.ceil(needed / 1e6), Math.floor((bavail * bsize) / 1e6)];
  throw new CeltStreamError(
    'DISK_FULL',
    `the stems and the mix need ${neededMb} MB, and the disk has ${freeMb} MB free`,
  );
}

/** `take` is a take's folder, or its take.json. `folder` is made if need be. */
export async function exportTake(take: string, folder: string, options: ExportOptions): Promise<Exported> {
  const sampleFormat = oneOf('sampleFormat', options.sampleFormat ?? 's24le', STEM_SAMPLE_FORMATS);
  if (options.sampleRate !== undefined) checkSampleRate('sampleRate', options.sampleRate);
  const { stems, startSeconds, endSeconds } = await planExport(take, options.warn);
  const rates = stems.flatMap(({ tracks }) => tracks.map((track) => track.sampleRate));
  const sampleRate = options.sampleRate ?? Math.max(...rates);
  const start = Math.round(startSeconds * sampleRate);
  const length = Math.round(endSeconds * sampleRate) - start;
  const files = [...stems.map(({ file }) => file), MIX_FILE, REAPER_FILE, AUDACITY_FILE];
  fs.mkdirSync(folder, { recursive: true });
  checkVacant(folder, files);
  const draft = fs.mkdtempSync(join(folder, '.export-'));
  try {
    const rendering = { folder: draft, stems, start, length, sampleRate, sampleFormat, signal: options.signal };
    checkSpace(rendering);
    const peak = await render(rendering);
    const mixGain = peak > 1 ? LOWERED_PEAK / peak : 1;
    if (mixGain < 1) await render(rendering, mixGain);
    fs.writeFileSync(join(draft, REAPER_FILE), reaperProject(stems, sampleRate, length / sampleRate));
    fs.writeFileSync(join(draft, AUDACITY_FILE), audacityList(stems));
    checkVacant(folder, files);
    for (const file of files) fs.renameSync(join(draft, file), join(folder, file));
    return { files, seconds: length / sampleRate, mixGain };
  } finally {
    fs.rmSync(draft, { recursive: true, force: true });
  }
}
