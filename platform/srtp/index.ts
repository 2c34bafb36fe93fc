// SRTP (RFC 3711) with AES_CM_128_HMAC_SHA1_80, the suite that every implementation has.
//
// | RTP header, in the clear | payload, encrypted | 10 bytes of HMAC over both and the rollover count |
import { type Cipher, createCipheriv, hash, randomBytes } from 'node:crypto';
import type { SrtpKeys } from '../../transport/protocol/messages.js';
import { copyBytes, readUint16, readUint32, writeUint16, writeUint32 } from '../../common/bytes.js';
import { MAX_RTP_BYTES, payloadOffset } from '../../transport/rtp/packet.js';

const KEY_BYTES = 16;
const SALT_BYTES = 14;
const TAG_BYTES = 10;
const SEQUENCES = 0x10000;
/** Packets may arrive this far out of order. */
const REPLAY_WINDOW = 1024;

export const createSrtpKeys = (): SrtpKeys => ({
  suite: 'AES_CM_128_HMAC_SHA1_80',
  sendKey: randomBytes(KEY_BYTES + SALT_BYTES).toString('base64'),
  receiveKey: randomBytes(KEY_BYTES + SALT_BYTES).toString('base64'),
});

const AES_BLOCK_BYTES = 16;
const SHA1_BLOCK_BYTES = 64;
const SHA1_BYTES = 20;
/** A call into the cipher costs as much as this many bytes, so short packets' key streams are made several at once. */
const KEY_STREAM_BYTES = 768;

const counters = Buffer.alloc(MAX_RTP_BYTES);
const innerMessage = Buffer.alloc(SHA1_BLOCK_BYTES + MAX_RTP_BYTES + 4);

/** Section 4.3.1, with a key derivation rate of zero. */
function deriveKey(master: Buffer, label: number, length: number): Buffer {
  const start = Buffer.alloc(16);
  master.copy(start, 0, KEY_BYTES);
  start[7] ^= label;
  return createCipheriv('aes-128-ctr', master.subarray(0, KEY_BYTES), start).update(Buffer.alloc(length));
}

/** A hash's block with the key in it, as HMAC wants it (RFC 2104, section 2). */
const padded = (key: Buffer, pad: number, length: number): Uint8Array =>
  Uint8Array.from({ length }, (_, i) => (key.at(i) ?? 0) ^ pad);

/**
 * Making a cipher or an HMAC object for each packet costs several times more than using it. So counter mode is done on
 * one lasting block cipher, and HMAC on two calls of the plain hash.
 */
class SessionKeys {
  private readonly blocks: Cipher;
  private readonly salt: Buffer;
  private readonly innerPad: Uint8Array;
  private readonly outerMessage: Uint8Array;
  /** The key streams of packets in a row, each `stride` bytes long, from the index `first` of the source `ssrc` on. */
  private streams = Buffer.alloc(0);
  private stride = 0;
  private first = 0;
  private ssrc = -1;

  constructor(base64: string) {
    const master = Buffer.from(base64, 'base64');
    const authentication = deriveKey(master, 1, SHA1_BYTES);
    this.blocks = createCipheriv('aes-128-ecb', deriveKey(master, 0, KEY_BYTES), null);
    this.salt = deriveKey(master, 2, SALT_BYTES);
    this.innerPad = padded(authentication, 0x36, SHA1_BLOCK_BYTES);
    this.outerMessage = padded(authentication, 0x5c, SHA1_BLOCK_BYTES + SHA1_BYTES);
  }

  /** Encrypts or decrypts bytes `start` to `end` in place (section 4.1.1). */
  crypt(packet: Uint8Array, start: number, end: number, index: number): void {
    if (end === start) return;
    const ssrc = readUint32(packet, 8);
    const ready = index >= this.first && (index - this.first) * this.stride < this.streams.length;
    if (!ready || ssrc !== this.ssrc || end - start > this.stride) this.makeStreams(ssrc, index, end - start);
    const { streams } = this;
    for (let i = start, at = (index - this.first) * this.stride; i < end; i++) packet[i] ^= streams[at++];
  }

  /** The HMAC of the packet's first `length` bytes, as a string with one byte in each character. */
  tag(packet: Uint8Array, length: number, index: number): string {
    const { outerMessage } = this;
    const end = SHA1_BLOCK_BYTES + length;
    innerMessage.set(this.innerPad);
    copyBytes(packet, 0, length, innerMessage, SHA1_BLOCK_BYTES);
    writeUint32(innerMessage, end, Math.floor(index / SEQUENCES));
    const inner = hash('sha1', new Uint8Array(innerMessage.buffer, innerMessage.byteOffset, end + 4), 'binary');
    for (let i = 0; i < SHA1_BYTES; i++) outerMessage[SHA1_BLOCK_BYTES + i] = inner.charCodeAt(i);
    return hash('sha1', outerMessage, 'binary');
  }

  private makeStreams(ssrc: number, first: number, length: number): void {
    const stride = AES_BLOCK_BYTES * Math.ceil(length / AES_BLOCK_BYTES);
    // In a relay room sources alternate, and streams made ahead would go unused.
    const packets = ssrc === this.ssrc ? Math.max(1, Math.floor(KEY_STREAM_BYTES / stride)) : 1;
    for (let packet = 0; packet < packets; packet++) {
      const at = packet * stride;
      writeUint32(counters, at, 0);
      writeUint32(counters, at + 4, ssrc);
      writeUint32(counters, at + 8, Math.floor((first + packet) / SEQUENCES));
      writeUint16(counters, at + 12, (first + packet) % SEQUENCES);
      for (let i = 0; i < SALT_BYTES; i++) counters[at + i] ^= this.salt[i];
      for (let offset = 0; offset < stride; offset += AES_BLOCK_BYTES) {
        copyBytes(counters, at, SALT_BYTES, counters, at + offset);
        writeUint16(counters, at + offset + SALT_BYTES, offset / AES_BLOCK_BYTES);
      }
    }
    this.streams = this.blocks.update(counters.subarray(0, packets * stride));
    this.stride = stride;
    this.first = first;
    this.ssrc = ssrc;
  }
}

export class SrtpSender {
  private readonly keys: SessionKeys;
  private readonly indexes = new Map<number, number>();

  constructor(key: string) {
    this.keys = new SessionKeys(key);
  }

  /**
   * A protected copy of a well-formed packet. Each SSRC's packets are numbered in a row from its first: a relayed
   * sender may repeat a number, and two packets under one number would give both away.
   */
  protect(packet: Uint8Array, length: number): Buffer {
    const ssrc = readUint32(packet, 8);
    const index = this.indexes.get(ssrc) ?? readUint16(packet, 2);
    this.indexes.set(ssrc, index + 1);
    const result = Buffer.allocUnsafe(length + TAG_BYTES);
    copyBytes(packet, 0, length, result, 0);
    writeUint16(result, 2, index % SEQUENCES);
    this.keys.crypt(result, payloadOffset(result, length), length, index);
    const tag = this.keys.tag(result, length, index);
    for (let i = 0; i < TAG_BYTES; i++) result[length + i] = tag.charCodeAt(i);
    return result;
  }

  /** The SSRC will not be sent again. */
  forget(ssrc: number): void {
    this.indexes.delete(ssrc);
  }
}

interface ReplayWindow {
  highest: number;
  /** The index last accepted in each position. */
  readonly seen: Float64Array;
}

export class SrtpReceiver {
  /** Whether the packet accepted last was the newest of its stream. */
  newest = false;
  private readonly keys: SessionKeys;
  private readonly windows = new Map<number, ReplayWindow>();

  constructor(key: string) {
    this.keys = new SessionKeys(key);
  }

  /** Decrypts in place and returns the RTP packet; undefined if it is malformed, forged or replayed. */
  unprotect(datagram: Uint8Array): Uint8Array | undefined {
    const length = datagram.length - TAG_BYTES;
    const start = payloadOffset(datagram, length);
    if (start < 0) return undefined;
    const packet = datagram.subarray(0, length);
    const ssrc = readUint32(packet, 8);
    let window = this.windows.get(ssrc);
    let index = readUint16(packet, 2);
    if (window) {
      // The index nearest to the highest so far (section 3.3.1).
      index = window.highest + (((index - window.highest) << 16) >> 16);
      if (index < 0 || index <= window.highest - REPLAY_WINDOW) return undefined;
      if (window.seen[index % REPLAY_WINDOW] === index || !this.isAuthentic(datagram, packet, index)) return undefined;
    } else {
      // A stream's first packets may have been lost just before its sequence number wrapped.
      if (!this.isAuthentic(datagram, packet, index)) index += SEQUENCES;
      if (index >= SEQUENCES && !this.isAuthentic(datagram, packet, index)) return undefined;
      window = { highest: -1, seen: new Float64Array(REPLAY_WINDOW).fill(-1) };
      this.windows.set(ssrc, window);
    }
    this.newest = index > window.highest;
    if (this.newest) window.highest = index;
    window.seen[index % REPLAY_WINDOW] = index;
    this.keys.crypt(packet, start, length, index);
    return packet;
  }

  forget(ssrc: number): void {
    this.windows.delete(ssrc);
  }

  private isAuthentic(datagram: Uint8Array, packet: Uint8Array, index: number): boolean {
    const expected = this.keys.tag(packet, packet.length, index);
    // No early exit, so that the time taken does not tell how much of a forged tag was right.
    let difference = 0;
    for (let i = 0; i < TAG_BYTES; i++) difference |= expected.charCodeAt(i) ^ datagram[packet.length + i];
    return difference === 0;
  }
}
