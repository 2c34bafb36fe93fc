import { type Cipher, createCipheriv, hash } from 'node:crypto';
import { copyBytes, readUint32, writeUint16, writeUint32 } from '../../common/bytes.js';
import { MAX_RTP_BYTES } from '../../transport/rtp/packet.js';
import { KEY_BYTES, SALT_BYTES, SEQUENCES, SRTP_TAG_BYTES } from './suite.js';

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
export class SessionKeys {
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

  sign(packet: Uint8Array, length: number, index: number): void {
    const tag = this.tag(packet, length, index);
    for (let i = 0; i < SRTP_TAG_BYTES; i++) packet[length + i] = tag.charCodeAt(i);
  }

  isAuthentic(packet: Uint8Array, length: number, index: number): boolean {
    const expected = this.tag(packet, length, index);
    // No early exit, so that the time taken does not tell how much of a forged tag was right.
    let difference = 0;
    for (let i = 0; i < SRTP_TAG_BYTES; i++) difference |= expected.charCodeAt(i) ^ packet[length + i];
    return difference === 0;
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
