// What an input is, from its first bytes.
import { trackOfSerial } from '../ogg/celt-header.js';
import type { ForeignInput } from '../errors.js';
import { CAPTURE, PAGE_HEADER_BYTES } from '../ogg/page.js';
import { isWav } from '../wav/reader.js';
import { isWebm } from '../webm/reader.js';

export const MIN_SNIFF_BYTES = 12;
/** How far we look for a page or a frame in input that starts with none. */
export const MAX_SNIFF_BYTES = 32768;

export type Container = 'wav' | 'ogg' | 'webm';

const FLAC: ForeignInput = { kind: 'FLAC', demuxers: 'flac' };
const AAC: ForeignInput = { kind: 'AAC', demuxers: 'aac' };
const SIGNATURES: readonly (readonly [RegExp, ForeignInput])[] = [
  [/^fLaC/, FLAC],
  [/^....(ftyp|moov|mdat|wide|free)/s, { kind: 'M4A or MP4', demuxers: 'mp4', seeks: true }],
  [/^FORM....AIF[FC]/s, { kind: 'AIFF', demuxers: 'aiff', seeks: true }],
  [/^caff/, { kind: 'CAF', demuxers: 'caf', seeks: true }],
  [/^riff\x2e\x91\xcf/, { kind: 'Wave64', demuxers: 'w64', seeks: true }],
  [/^0&\xb2u\x8ef\xcf/, { kind: 'WMA', demuxers: 'asf', seeks: true }],
  [/^wvpk/, { kind: 'WavPack', demuxers: 'wv', seeks: true }],
  [/^\.snd/, { kind: 'AU', demuxers: 'au' }],
  [/^#!AMR/, { kind: 'AMR', demuxers: 'amr' }],
];

const INFO_FRAME_BYTES = 64;
const MPEG_RATES = [44100, 48000, 32000];
const LOW_RATE_KBPS = [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160];
const LAYER_3_KBPS = [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320];
const LAYER_2_KBPS = [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384];

/** The length of the MPEG layer II or III frame that starts here, or 0. */
function mpegFrameBytes(head: Buffer, at: number): number {
  if (head[at] !== 0xff || !(head[at + 1] >= 0xe0)) return 0;
  const [version, layer] = [(head[at + 1] >> 3) & 3, 4 - ((head[at + 1] >> 1) & 3)];
  if (version === 1 || (layer !== 2 && layer !== 3)) return 0;
  const table = version !== 3 ? LOW_RATE_KBPS : layer === 3 ? LAYER_3_KBPS : LAYER_2_KBPS;
  const sampleRate = MPEG_RATES[(head[at + 2] >> 2) & 3] / (version === 0 ? 4 : 4 - version);
  const samples = version !== 3 && layer === 3 ? 576 : 1152;
  return Math.floor((125 * samples * table[(head[at + 2] >> 4) - 1]) / sampleRate) + ((head[at + 2] >> 1) & 1) || 0;
}

/** The length of the AAC frame that starts here, or 0. */
function adtsFrameBytes(head: Buffer, at: number): number {
  if (head[at] !== 0xff || (head[at + 1] & 0xf6) !== 0xf0 || ((head[at + 2] >> 2) & 15) > 12) return 0;
  const length = at + 6 < head.length ? (head.readUIntBE(at + 3, 3) >> 5) & 0x1fff : 0;
  return length > 7 ? length : 0;
}

/** Raw PCM is full of bytes that look like one frame's header, so several must follow each other. */
function hasFrames(head: Buffer, frameBytes: typeof mpegFrameBytes): boolean {
  for (let start = head.indexOf(0xff); start >= 0; start = head.indexOf(0xff, start + 1)) {
    let [at, count] = [start, 0];
    const isAlike = (): boolean => head[at + 1] === head[start + 1] && ((head[at + 2] ^ head[start + 2]) & 12) === 0;
    for (let length; count < 6 && isAlike() && (length = frameBytes(head, at)) > 0; count++) at += length;
    if (count === 6 || (start === 0 && count > 0 && at === head.length)) return true;
  }
  return false;
}

function hasCeltPage(head: Buffer): boolean {
  for (let at = head.indexOf(CAPTURE); at >= 0; at = head.indexOf(CAPTURE, at + 1)) {
    if (at + PAGE_HEADER_BYTES <= head.length && trackOfSerial(head.readUInt32LE(at + 14))) return true;
  }
  return false;
}

/** The first frame of a finished MP3 file says how to trim its end, which ffmpeg does only if it can seek. */
const hasInfoFrame = (audio: Buffer): boolean => /Xing|Info/.test(audio.toString('latin1', 0, INFO_FRAME_BYTES));

function taggedInput(head: Buffer, isAll: boolean): ForeignInput | undefined {
  const tagBytes = 10 + head.subarray(6, 10).reduce((size, byte) => 128 * size + (byte & 127), 0);
  const audio = head.subarray(tagBytes);
  const isSeen = audio.length >= INFO_FRAME_BYTES;
  if (!isSeen && !isAll) return undefined;
  if (audio.toString('latin1', 0, 4) === 'fLaC') return FLAC;
  if (adtsFrameBytes(audio, 0)) return AAC;
  return { kind: 'MP3', demuxers: 'mp3,aac,flac,wav', seeks: !isSeen || hasInfoFrame(audio) };
}

/** Undefined if these bytes don't tell. `isAll`: we will see no more of them. */
export function sniff(head: Buffer, isAll: boolean): Container | ForeignInput | undefined {
  const start = head.toString('latin1', 0, MIN_SNIFF_BYTES);
  if (isWav(head)) return 'wav';
  if (isWebm(head)) return 'webm';
  if (start.startsWith('OggS')) return 'ogg';
  if (start.startsWith('ID3')) return taggedInput(head, isAll);
  const signed = SIGNATURES.find(([pattern]) => pattern.test(start));
  if (signed) return signed[1];
  if (hasCeltPage(head)) return 'ogg';
  if (hasFrames(head, mpegFrameBytes)) return { kind: 'MP3', demuxers: 'mp3', seeks: hasInfoFrame(head) };
  return hasFrames(head, adtsFrameBytes) ? AAC : undefined;
}
