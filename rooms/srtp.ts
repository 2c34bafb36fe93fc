// SRTP (RFC 3711) with AES_CM_128_HMAC_SHA1_80, the suite that every implementation has.
//
// | RTP header, in the clear | payload, encrypted | 10 bytes of HMAC over both and the rollover count |
import { type Cipher, createCipheriv, createHmac, createSecretKey, type KeyObject, randomBytes } from 'node:crypto';
import type { SrtpKeys } from '../transport/messages.js';
import { copyBytes, MAX_RTP_BYTES, payloadOffset, readUint16, readUint32, writeUint16 } from '../transport/rtp.js';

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

const counters = Buffer.alloc(MAX_RTP_BYTES);
const rollover = Buffer.alloc(4);

/** Section 4.3.1, with a key derivation rate of zero. */
function deriveKey(master: Buffer, label: number, length: number): Buffer {
  const start = Buffer.alloc(16);
  master.copy(start, 0, KEY_BYTES);
  start[7] ^= label;
  return createCipheriv('aes-128-ctr', master.subarray(0, KEY_BYTES), start).update(Buffer.alloc(length));
}

class SessionKeys {
  /** Counter mode is done here on one lasting block cipher: making a cipher for each packet costs more than using it. */
  private readonly blocks: Cipher;
  private readonly authentication: KeyObject;
  private readonly salt: Buffer;

  constructor(base64: string) {
    const master = Buffer.from(base64, 'base64');
    this.blocks = createCipheriv('aes-128-ecb', deriveKey(master, 0, KEY_BYTES), null);
    this.authentication = createSecretKey(deriveKey(master, 1, 20));
    this.salt = deriveKey(master, 2, SALT_BYTES);
  }

  /** Encrypts or decrypts bytes `start` to `end` in place (section 4.1.1). */
  crypt(packet: Uint8Array, start: number, end: number, index: number): void {
    if (end === start) return;
    counters.writeUInt32BE(0, 0);
    copyBytes(packet, 8, 4, counters, 4);
    counters.writeUIntBE(index, 8, 6);
    for (let i = 0; i < SALT_BYTES; i++) counters[i] ^= this.salt[i];
    const blockCount = Math.ceil((end - start) / 16);
    for (let block = 0; block < blockCount; block++) {
      copyBytes(counters, 0, SALT_BYTES, counters, 16 * block);
      writeUint16(counters, 16 * block + SALT_BYTES, block);
    }
    const stream = this.blocks.update(counters.subarray(0, 16 * blockCount));
    for (let i = start; i < end; i++) packet[i] ^= stream[i - start];
  }

  tag(packet: Uint8Array, index: number): Buffer {
    rollover.writeUInt32BE(Math.floor(index / SEQUENCES));
    return createHmac('sha1', this.authentication).update(packet).update(rollover).digest();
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
    copyBytes(this.keys.tag(result.subarray(0, length), index), 0, TAG_BYTES, result, length);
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
    const expected = this.keys.tag(packet, index);
    // No early exit, so that the time taken does not tell how much of a forged tag was right.
    let difference = 0;
    for (let i = 0; i < TAG_BYTES; i++) difference |= expected[i] ^ datagram[packet.length + i];
    return difference === 0;
  }
}
