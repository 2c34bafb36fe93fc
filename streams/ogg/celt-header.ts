// The first packet of a .celt file, and its serial number. docs/file-format.md defines both. Little-endian.
//
//   0 "CeltStrm" | 8 file version | 9 bitstream version | 10 profile | 11 channels
//   12 sample rate (4) | 16 frame size (2) | 18 pre-skip (2) | 20 source rate (4)
import { bitstreamVersionOf, CodecError, type Profile, resolveFormat } from '../../codec/index.js';
import { AudioError, damaged } from '../errors.js';
import { type CeltTrack, celtTrack } from '../packets/track.js';

const MAGIC = 'CeltStrm';
const HEADER_BYTES = 24;
const FILE_VERSION = 1;

// Files hold indices into these lists, so they may only grow at the end.
const PROFILE_CODES: readonly Profile[] = ['classic', 'plus'];
const RATE_CODES = [32000, 44100, 48000, 96000];
const SERIAL_MARK = 0x5c;

export const isCeltHeader = (packet: Buffer): boolean => packet.toString('latin1', 0, 8) === MAGIC;

export function writeCeltHeader(track: CeltTrack): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  header.write(MAGIC, 'latin1');
  header.set([FILE_VERSION, bitstreamVersionOf(track), PROFILE_CODES.indexOf(track.profile), track.channels], 8);
  header.writeUInt32LE(track.sampleRate, 12);
  header.writeUInt16LE(track.frameSize, 16);
  header.writeUInt16LE(track.preSkip, 18);
  header.writeUInt32LE(track.sourceRate, 20);
  return header;
}

const tooNew = (what: string): AudioError =>
  new AudioError('UNRECOGNIZED_INPUT', `the .celt file needs a newer celt-stream: ${what}`);

export function readCeltHeader(header: Buffer): CeltTrack {
  if (header.length > 8 && header[8] !== FILE_VERSION) throw tooNew(`its file version is ${header[8]}`);
  if (header.length < HEADER_BYTES) throw damaged("the .celt file's header is too short");
  if (header[10] >= PROFILE_CODES.length) throw tooNew(`its profile is number ${header[10]}`);
  try {
    const format = resolveFormat({
      bitstreamVersion: header[9],
      profile: PROFILE_CODES[header[10]],
      channels: header[11],
      sampleRate: header.readUInt32LE(12),
      frameSize: header.readUInt16LE(16),
    });
    return { ...celtTrack(format, header.readUInt32LE(20)), preSkip: header.readUInt16LE(18) };
  } catch (error) {
    throw error instanceof CodecError ? tooNew(error.message.split(';')[0]) : error;
  }
}

/** Every page carries the serial number, so a serial number that spells out the format makes any page decodable. */
export function serialOf(track: CeltTrack): number {
  const { profile, channels, sampleRate, frameSize } = track;
  const mode = [PROFILE_CODES.indexOf(profile), channels, RATE_CODES.indexOf(sampleRate), Math.log2(frameSize)];
  return mode.reduce((serial, nibble) => 16 * serial + nibble, 256 * SERIAL_MARK + bitstreamVersionOf(track));
}

/** The track that a serial number spells out, if it does. */
export function trackOfSerial(serial: number): CeltTrack | undefined {
  if (serial >>> 24 !== SERIAL_MARK) return undefined;
  const [profile, channels, rate, frameLog] = [12, 8, 4, 0].map((shift) => (serial >> shift) & 15);
  if (profile >= PROFILE_CODES.length || rate >= RATE_CODES.length) return undefined;
  try {
    const options = { profile: PROFILE_CODES[profile], sampleRate: RATE_CODES[rate], frameSize: 2 ** frameLog };
    return celtTrack(resolveFormat({ ...options, channels, bitstreamVersion: (serial >> 16) & 255 }));
  } catch {
    return undefined;
  }
}
