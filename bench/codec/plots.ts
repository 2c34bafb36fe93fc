// The figures of the docs, as SVG.
import { PROFILES } from '../../codec/index.js';
import { fixed } from '../report.js';
import type { Clip } from './clip.js';
import { type Grades, meanQuality, through } from './quality.js';

const COLOURS = ['#0b6e4f', '#7fc8a9', '#b8b8b8', '#6b6b6b'];
const MAP_RATES = [24, 36, 48, 66, 96, 126, 192];
const MAP_FRAMES = [512, 256, 128, 64];

const escaped = (words: string): string => words.replace(/[<>&]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const text = (x: number, y: number, words: string, anchor = 'middle'): string =>
  `<text x="${x}" y="${y}" text-anchor="${anchor}">${escaped(words)}</text>`;
const box = (x: number, y: number, width: number, height: number, fill: string): string =>
  `<rect x="${x}" y="${y}" width="${width.toFixed(1)}" height="${height}" fill="${fill}"/>`;
const picture = (width: number, height: number, parts: readonly string[]): string =>
  [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" font-family="sans-serif" font-size="13">`,
    box(0, 0, width, height, '#fff'),
    ...parts,
    '</svg>\n',
  ].join('\n');

/** A bar for each codec in each condition. */
export function plotPeers(grades: Grades): string {
  const parts = [
    text(360, 24, 'PEAQ grade at the same delay and bitrate: 0 is no audible difference, so shorter is better'),
  ];
  let y = 44;
  for (const [condition, codecs] of grades) {
    parts.push(text(12, y + 13, condition, 'start'));
    [...codecs]
      .filter(([, grade]) => !Number.isNaN(grade))
      .forEach(([codec, grade], i) => {
        const length = Math.max(0, -170 * grade);
        parts.push(text(195, y + 13, codec, 'end'), box(202, y, length, 16, COLOURS[i % COLOURS.length]));
        parts.push(text(Math.round(208 + length), y + 13, fixed(grade), 'start'));
        y += 18;
      });
    y += 14;
  }
  return picture(720, y, parts);
}

/** The paper's map of quality against frame size and bitrate, for each profile. */
export function plotQualityMap(clips: readonly Clip[]): string {
  const parts = [text(360, 24, 'PEAQ grade of mono audio at 48 kHz, by frame size (total delay) and bitrate')];
  PROFILES.forEach((profile, panel) => {
    const top = 64 + 176 * panel;
    parts.push(text(12, top - 8, profile, 'start'));
    MAP_RATES.forEach((rate, column) => parts.push(text(181 + 82 * column, top - 8, `${rate} kbit/s`)));
    MAP_FRAMES.forEach((frameSize, row) => {
      const y = top + 34 * row;
      parts.push(text(130, y + 21, `${frameSize} (${frameSize / 32} ms)`, 'end'));
      MAP_RATES.forEach((rate, column) => {
        const { grade } = meanQuality(clips, through(profile), {
          channels: 1,
          frameSize,
          bytes: (rate * frameSize) / 384,
        });
        const hue = Math.round(140 * Math.min(1, Math.max(0, 1 + grade / 3)) ** 1.5);
        parts.push(
          box(141 + 82 * column, y, 80, 32, `hsl(${hue},60%,72%)`),
          text(181 + 82 * column, y + 21, fixed(grade)),
        );
      });
    });
  });
  return picture(720, 390, parts);
}
