// What an input is, from its first bytes.
/* eslint no-control-regex: off -- signatures are binary */
import { trackOfSerial } from '../ogg/celt-header.js';
import type { ForeignInput } from '../errors.js';
import { MPEG_1_KBPS, MPEG_2_KBPS } from '../ffmpeg/formats.js';
import { CAPTURE, PAGE_HEADER_BYTES } from '../ogg/page.js';
import { isWav } from '../wav/reader.js';
import { isWebm } from '../webm/reader.js';

export const MIN_SNIFF_BYTES = 12;
/** How far we look for a page or a frame in input that starts with none. */
export const MAX_SNIFF_BYTES = 32768;

export type Container = 'wav' | 'ogg' | 'webm';

const AAC: ForeignInput = { kind: 'AAC', demuxers: 'aac' };
const MPEG_TS: ForeignInput = { kind: 'MPEG-TS', demuxers: 'mpegts' };
/** What follows an ID3 tag and shows nothing else is most likely MP3 after some junk. */
export const TAGGED: ForeignInput = { kind: 'MP3', demuxers: 'mp3,aac,flac,wav', seeks: true };
/** Whether ffmpeg must seek in it shows only in its boxes: see ffmpeg/mp4-parts.ts. */
export const MP4: ForeignInput = { kind: 'M4A or MP4', demuxers: 'mp4', seeks: true };

const SIGNATURES: readonly (readonly [RegExp, ForeignInput])[] = [
  [/^fLaC/, { kind: 'FLAC', demuxers: 'flac', starts: ['fLaC\0\0\0\x22', 'fLaC\x80\0\0\x22'] }],
  [/^....(ftyp|styp|moov|moof|mdat|wide|free|skip|pnot)/s, MP4],
  [/^FORM....AIF[FC]/s, { kind: 'AIFF', demuxers: 'aiff', seeks: true, starts: ['FORM????AIFF', 'FORM????AIFC'] }],
  [/^caff/, { kind: 'CAF', demuxers: 'caf', seeks: true, starts: ['caff\0\x01\0\0desc'] }],
  [/^riff\x2e\x91\xcf/, { kind: 'Wave64', demuxers: 'w64', seeks: true, starts: ['riff\x2e\x91\xcf\x11'] }],
  [/^0&\xb2u\x8ef\xcf/, { kind: 'WMA', demuxers: 'asf', seeks: true, starts: ['0&\xb2u\x8ef\xcf\x11'] }],
  [/^wvpk/, { kind: 'WavPack', demuxers: 'wv', seeks: true }],
  [/^\.snd/, { kind: 'AU', demuxers: 'au', starts: ['.snd\0\0??????\0\0\0'] }],
  [/^#!AMR/, { kind: 'AMR', demuxers: 'amr', starts: ['#!AMR\n', '#!AMR-WB\n'] }],
  [/^#!iLBC/, { kind: 'iLBC', demuxers: 'ilbc' }],
  [/^FLV\x01/, { kind: 'FLV', demuxers: 'flv,live_flv', starts: ['FLV\x01?\0\0\0\x09\0\0\0\0'] }],
  [/^RIFF....AVI /s, { kind: 'AVI', demuxers: 'avi', seeks: true, starts: ['RIFF????AVI '] }],
  [/^RIFF....QLCM/s, { kind: 'QCP', demuxers: 'qcp' }],
  [/^RIFF....XWMA/s, { kind: 'xWMA', demuxers: 'xwma', seeks: true }],
  [/^nut\/multi/, { kind: 'NUT', demuxers: 'nut', starts: ['nut/multimedia container\0'] }],
  [/^\.(RMF|ra\xfd)/, { kind: 'RealMedia', demuxers: 'rm', seeks: true, starts: ['.RMF\0\0\0\x12'] }],
  [/^....\xf8ro[\xba\xbb]/s, { kind: 'TrueHD', demuxers: 'truehd,mlp' }],
  [/^MAC /, { kind: "Monkey's Audio", demuxers: 'ape', seeks: true }],
  [/^TTA1/, { kind: 'TTA', demuxers: 'tta', seeks: true, starts: ['TTA1\x01\0?\0?\0???\0'] }],
  [/^tBaK/, { kind: 'TAK', demuxers: 'tak', seeks: true }],
  [/^MP(CK|\+[\x07\x17])/, { kind: 'Musepack', demuxers: 'mpc,mpc8', seeks: true }],
  [/^ajkg/, { kind: 'Shorten', demuxers: 'shn' }],
  [/^DSD /, { kind: 'DSF', demuxers: 'dsf', seeks: true }],
  [
    /^(FRM8|FORM....(8SVX|16SV))/s,
    { kind: 'IFF', demuxers: 'iff', seeks: true, starts: ['FORM????8SVX', 'FORM????16SV'] },
  ],
  [/^Creative Voi/, { kind: 'VOC', demuxers: 'voc', seeks: true, starts: ['Creative Voice File\x1a'] }],
  [/^NIST_1A/, { kind: 'NIST SPHERE', demuxers: 'nistsphere', starts: ['NIST_1A\n'] }],
  [/^(\.SoX|XoS\.)/, { kind: 'SoX', demuxers: 'sox', starts: ['.SoX??\0\0?????\0\0\0', 'XoS.\0\0??\0\0\0'] }],
];

/** Signatures that raw PCM may start with by chance. */
const SHORT_SIGNATURES: typeof SIGNATURES = [
  [/^\0\0\x01\xba/, { kind: 'MPEG-PS', demuxers: 'mpeg' }],
  [/^\x06\x0e\x2b\x34/, { kind: 'MXF', demuxers: 'mxf', seeks: true }],
  [/^\x0b\x77/, { kind: 'AC-3', demuxers: 'ac3,eac3' }],
  [/^\x7f\xfe\x80\x01/, { kind: 'DTS', demuxers: 'dts' }],
  [/^\x64\xa3[\x01-\x04]\0/, { kind: 'IRCAM', demuxers: 'ircam' }],
];

/** MPEG-TS packets have 188 bytes; 192 with a timestamp, as on camcorders; 204 with error correction. */
const TS_PACKET_BYTES = [188, 192, 204];
const TS_SYNC = 0x47;
const TS_PACKETS_TO_SEE = 5;
const TS_SNIFF_BYTES = (TS_PACKETS_TO_SEE + 1) * 204;
const INFO_FRAME_BYTES = 64;
const MPEG_RATES = [44100, 48000, 32000];
const LAYER_2_KBPS = [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384];

/** The length of the MPEG layer II or III frame that starts here, or 0. */
function mpegFrameBytes(head: Buffer, at: number): number {
  if (head[at] !== 0xff || !(head[at + 1] >= 0xe0)) return 0;
  const [version, layer] = [(head[at + 1] >> 3) & 3, 4 - ((head[at + 1] >> 1) & 3)];
  if (version === 1 || (layer !== 2 && layer !== 3)) return 0;
  const table = version !== 3 ? MPEG_2_KBPS : layer === 3 ? MPEG_1_KBPS : LAYER_2_KBPS;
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

/** A recording may start in the middle of a packet, and a very short one has only three. */
function hasTsPackets(head: Buffer): boolean {
  return TS_PACKET_BYTES.some((size) => {
    const isShort = head.length % size === 0 && head.length >= 3 * size;
    const packets = isShort ? Math.min(TS_PACKETS_TO_SEE, head.length / size) : TS_PACKETS_TO_SEE;
    for (let start = 0; start < size; start++) {
      let count = 0;
      // The fourth byte says whether a payload or an adaptation field follows, and one of them must.
      while (count < packets && head[start + count * size] === TS_SYNC && head[start + count * size + 3] & 0x30)
        count++;
      if (count === packets) return true;
    }
    return false;
  });
}

/** The length of the LOAS frame, AAC as it is broadcast, that starts here, or 0. */
const loasFrameBytes = (head: Buffer, at: number): number =>
  head[at] === 0x56 && head[at + 1] >= 0xe0 ? 3 + ((head[at + 1] & 31) << 8) + head[at + 2] : 0;

function hasLoasFrames(head: Buffer): boolean {
  let count = 0;
  for (let at = 0, length; count < 3 && (length = loasFrameBytes(head, at)) > 0; count++) at += length;
  return count === 3;
}

/** What the input's first bytes name it, by a signature too long to occur in raw PCM. */
export function sniffHeader(head: Buffer): Container | ForeignInput | undefined {
  const start = head.toString('latin1', 0, MIN_SNIFF_BYTES);
  if (isWav(head)) return 'wav';
  if (isWebm(head)) return 'webm';
  if (start.startsWith('OggS')) return 'ogg';
  return SIGNATURES.find(([pattern]) => pattern.test(start))?.[1];
}

/** Undefined if these bytes don't tell. `isAll`: we will see no more of them. */
export function sniff(head: Buffer, isAll: boolean): Container | ForeignInput | undefined {
  const named = sniffHeader(head);
  if (named) return named;
  if (hasTsPackets(head)) return MPEG_TS;
  // Its packets hold MP3 or AAC frames, which must not be found first.
  if (!isAll && head.length < TS_SNIFF_BYTES && head.subarray(0, 5).includes(TS_SYNC)) return undefined;
  const start = head.toString('latin1', 0, MIN_SNIFF_BYTES);
  const likely = SHORT_SIGNATURES.find(([pattern]) => pattern.test(start));
  if (likely) return likely[1];
  if (hasLoasFrames(head)) return { kind: 'AAC', demuxers: 'loas' };
  if (hasCeltPage(head)) return 'ogg';
  if (hasFrames(head, mpegFrameBytes)) return { kind: 'MP3', demuxers: 'mp3', seeks: hasInfoFrame(head) };
  return hasFrames(head, adtsFrameBytes) ? AAC : undefined;
}
