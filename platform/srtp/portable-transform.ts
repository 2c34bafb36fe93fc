import { type Cipher, createCipheriv, hash } from 'node:crypto';
import { copyBytes, readUint32, writeUint16, writeUint32 } from '../../common/bytes.js';
import { MAX_RTP_BYTES } from '../../transport/rtp/packet.js';
import { AES_BLOCK_BYTES, SALT_BYTES, SEQUENCES, SHA1_BLOCK_BYTES, SHA1_BYTES, SRTP_TAG_BYTES } from './suite.js';
import type { SessionKeys, Transform } from './transform.js';

/** A call into the cipher costs as much as this many bytes, so short packets' key streams are made several at once. */
const KEY_STREAM_BYTES = 768;

const counters = Buffer.alloc(MAX_RTP_BYTES);
const innerMessage = Buffer.alloc(SHA1_BLOCK_BYTES + MAX_RTP_BYTES + 4);

/**
 * The transform on node:crypto alone. Making a cipher or an HMAC object for each packet costs several times more than
 * using it. So counter mode is done on one lasting block cipher, and HMAC on two calls of the plain hash.
 */
export class PortableTransform implements Transform {
  private readonly blocks: Cipher;
  private readonly salt: Buffer;
  private readonly innerPad: Uint8Array;
  private readonly outerMessage = new Uint8Array(SHA1_BLOCK_BYTES + SHA1_BYTES);
  /** The key streams of packets in a row, each `stride` bytes long, from the index `first` of the source `ssrc` on. */
  private streams = Buffer.alloc(0);
  private stride = 0;
  private first = 0;
  private ssrc = -1;

  constructor({ encryption, salt, innerPad, outerPad }: SessionKeys) {
    this.blocks = createCipheriv('aes-128-ecb', encryption, null);
    this.salt = salt;
    this.innerPad = innerPad;
    this.outerMessage.set(outerPad);
  }

  protect(packet: Uint8Array, start: number, end: number, index: number): void {
    this.crypt(packet, start, end, index);
    const tag = this.tag(packet, end, Math.floor(index / SEQUENCES));
    for (let i = 0; i < SRTP_TAG_BYTES; i++) packet[end + i] = tag.charCodeAt(i);
  }

  unprotect(packet: Uint8Array, start: number, end: number, index: number): boolean {
    if (!this.isAuthentic(packet, end, Math.floor(index / SEQUENCES))) return false;
    this.crypt(packet, start, end, index);
    return true;
  }

  findRollover(packet: Uint8Array, end: number, counts: Uint32Array): number {
    return counts.find((count) => this.isAuthentic(packet, end, count)) ?? -1;
  }

  /** Encrypts or decrypts bytes `start` to `end` in place (section 4.1.1). */
  private crypt(packet: Uint8Array, start: number, end: number, index: number): void {
    if (end === start) return;
    const ssrc = readUint32(packet, 8);
    const ready = index >= this.first && (index - this.first) * this.stride < this.streams.length;
    if (!ready || ssrc !== this.ssrc || end - start > this.stride) this.makeStreams(ssrc, index, end - start);
    const { streams } = this;
    for (let i = start, at = (index - this.first) * this.stride; i < end; i++) packet[i] ^= streams[at++];
  }

  private isAuthentic(packet: Uint8Array, length: number, rollovers: number): boolean {
    const expected = this.tag(packet, length, rollovers);
    // No early exit, so that the time taken does not tell how much of a forged tag was right.
    let difference = 0;
    for (let i = 0; i < SRTP_TAG_BYTES; i++) difference |= expected.charCodeAt(i) ^ packet[length + i];
    return difference === 0;
  }

  /** The HMAC of the packet's first `length` bytes, as a string with one byte in each character. */
  private tag(packet: Uint8Array, length: number, rollovers: number): string {
    const { outerMessage } = this;
    const end = SHA1_BLOCK_BYTES + length;
    innerMessage.set(this.innerPad);
    innerMessage.set(packet.subarray(0, length), SHA1_BLOCK_BYTES);
    writeUint32(innerMessage, end, rollovers);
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
