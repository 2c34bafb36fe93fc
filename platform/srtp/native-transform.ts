// The transform on OpenSSL's block functions, which use the processor's AES and SHA instructions. A packet takes three
// calls: its key stream, and HMAC's two hashes, each from the saved state after its pad.
import { copyBytes } from '../../common/bytes.js';
import { MAX_RTP_BYTES } from '../../transport/rtp/packet.js';
import type { Address, OpenSsl } from './openssl.js';
import { AES_BLOCK_BYTES, SEQUENCES, SHA1_BLOCK_BYTES, SHA1_BYTES, SRTP_TAG_BYTES } from './suite.js';
import type { SessionKeys, Transform } from './transform.js';

// The thread's scratch memory, in bytes: the packet, the key stream, the outer hash's block, and OpenSSL's SHA_CTX,
// which begins with the five words of the hash's state.
const PACKET_ROOM = MAX_RTP_BYTES + 2 * SHA1_BLOCK_BYTES;
const KEY_STREAM = PACKET_ROOM;
const OUTER_BLOCK = KEY_STREAM + MAX_RTP_BYTES;
const HASH = OUTER_BLOCK + SHA1_BLOCK_BYTES;
const scratch = new ArrayBuffer(HASH + 256);
const bytes = new Uint8Array(scratch);
const words = new Int32Array(scratch);
const view = new DataView(scratch);

// A transform's secrets, in words.
const STATE_WORDS = SHA1_BYTES / 4;
const INNER_STATE = 0;
const OUTER_STATE = INNER_STATE + STATE_WORDS;
const SALT = OUTER_STATE + STATE_WORDS;
const SECRET_WORDS = SALT + 4;

const TAG_WORDS = Math.ceil(SRTP_TAG_BYTES / 4);

/** The packet in scratch memory, as a view for each length that has occurred. */
const packetViews = new Array<Uint8Array | undefined>(PACKET_ROOM).fill(undefined);
/** The inner hash's state before the blocks that the rollover count is in. */
const searchState = new Int32Array(STATE_WORDS);
/** Copying a byte in a loop costs as much as this many in bulk. */
const BULK_ADVANTAGE = 32;

// The outer hash's message always has one length, so its padding is written once.
bytes[OUTER_BLOCK + SHA1_BYTES] = 0x80;
view.setUint32(OUTER_BLOCK + SHA1_BLOCK_BYTES - 4, 8 * (SHA1_BLOCK_BYTES + SHA1_BYTES));

const swapBytes = (word: number): number =>
  (word << 24) | ((word & 0xff00) << 8) | ((word >> 8) & 0xff00) | (word >>> 24);

function copyIn(packet: Uint8Array, length: number): void {
  // A view of just the packet would be an allocation.
  if (packet.length <= Math.min(PACKET_ROOM, BULK_ADVANTAGE * length)) bytes.set(packet);
  else copyBytes(packet, 0, length, bytes, 0);
}

function copyOut(packet: Uint8Array, length: number): void {
  packet.set((packetViews[length] ??= bytes.subarray(0, length)));
}

function setHashState(source: Int32Array, from: number): void {
  for (let i = 0; i < STATE_WORDS; i++) words[HASH / 4 + i] = source[from + i];
}

/** Appends the rollover count and SHA-1's padding to the packet. Returns the length, a whole number of blocks. */
function padMessage(end: number, rollovers: number): number {
  const length = (end + 4 + 9 + SHA1_BLOCK_BYTES - 1) & -SHA1_BLOCK_BYTES;
  for (let i = (end + 8) >> 2; i < length >> 2; i++) words[i] = 0;
  view.setUint32(end, rollovers);
  view.setUint32(end + 4, 0x80000000);
  view.setUint32(length - 4, 8 * (SHA1_BLOCK_BYTES + end + 4));
  return length;
}

/** Whether the hash begins with the packet's tag. The time taken does not tell how much of a forged tag was right. */
function hashMatchesTag(packet: Uint8Array, end: number): boolean {
  let difference = 0;
  // The state's words are little-endian, and the digest is big-endian.
  for (let i = 0; i < SRTP_TAG_BYTES; i++) difference |= bytes[HASH + (i ^ 3)] ^ packet[end + i];
  return difference === 0;
}

/** What makes transforms on this library. */
export function nativeTransforms(openSsl: OpenSsl): (keys: SessionKeys) => Transform {
  const base = openSsl.addressOf(scratch);
  // Numbers are passed sooner than big integers.
  const addressAt = (offset: number): Address => (base < 2n ** 52n ? Number(base) + offset : base + BigInt(offset));
  const [packetAddress, keyStreamAddress, outerAddress, hashAddress] = [0, KEY_STREAM, OUTER_BLOCK, HASH].map(
    addressAt,
  );
  const ciphers = new FinalizationRegistry((cipher: Address) => openSsl.EVP_CIPHER_CTX_free(cipher));
  openSsl.SHA1_Init(hashAddress);

  class NativeTransform implements Transform {
    private readonly secrets = new Int32Array(SECRET_WORDS);
    private readonly cipher = openSsl.EVP_CIPHER_CTX_new();

    constructor({ encryption, salt, innerPad, outerPad }: SessionKeys) {
      ciphers.register(this, this.cipher);
      if (!this.cipher || openSsl.EVP_EncryptInit_ex(this.cipher, openSsl.EVP_aes_128_ecb(), 0, encryption, 0) !== 1) {
        throw new Error('OpenSSL could not set up AES');
      }
      this.savePadState(innerPad, INNER_STATE);
      this.savePadState(outerPad, OUTER_STATE);
      bytes.fill(0, 0, AES_BLOCK_BYTES).set(salt);
      for (let i = 0; i < 4; i++) this.secrets[SALT + i] = words[i];
    }

    protect(packet: Uint8Array, start: number, end: number, index: number): void {
      copyIn(packet, end);
      this.applyKeyStream(start, end, index);
      this.authenticate(end, index);
      for (let i = 0; i < TAG_WORDS; i++) view.setInt32(end + 4 * i, words[HASH / 4 + i]);
      copyOut(packet, end + SRTP_TAG_BYTES);
    }

    unprotect(packet: Uint8Array, start: number, end: number, index: number): boolean {
      copyIn(packet, end);
      this.authenticate(end, index);
      if (!hashMatchesTag(packet, end)) return false;
      this.applyKeyStream(start, end, index);
      copyOut(packet, end);
      return true;
    }

    findRollover(packet: Uint8Array, end: number, counts: Uint32Array): number {
      // The count comes last in the message, so the blocks before it are hashed once for all counts.
      const common = end & -SHA1_BLOCK_BYTES;
      copyIn(packet, end);
      setHashState(this.secrets, INNER_STATE);
      openSsl.SHA1_Update(hashAddress, packetAddress, common);
      for (let i = 0; i < STATE_WORDS; i++) searchState[i] = words[HASH / 4 + i];
      const rest = padMessage(end, 0) - common;
      bytes.copyWithin(0, common, common + rest);
      for (let i = 0; i < counts.length; i++) {
        view.setUint32(end - common, counts[i]);
        setHashState(searchState, 0);
        openSsl.SHA1_Update(hashAddress, packetAddress, rest);
        this.hashOuter();
        if (hashMatchesTag(packet, end)) return counts[i];
      }
      return -1;
    }

    private savePadState(pad: Uint8Array, at: number): void {
      bytes.set(pad);
      openSsl.SHA1_Init(hashAddress);
      openSsl.SHA1_Update(hashAddress, packetAddress, SHA1_BLOCK_BYTES);
      for (let i = 0; i < STATE_WORDS; i++) this.secrets[at + i] = words[HASH / 4 + i];
    }

    /** Section 4.1.1. A payload starts on a whole word. The rest of its last block is overwritten. */
    private applyKeyStream(start: number, end: number, index: number): void {
      const { secrets } = this;
      const blocks = (end - start + AES_BLOCK_BYTES - 1) >> 4;
      if (blocks === 0) return;
      // The counter is the salt, XORed with the SSRC, the index and the block's number.
      const first = secrets[SALT];
      const second = secrets[SALT + 1] ^ words[2];
      const third = secrets[SALT + 2] ^ swapBytes((index / SEQUENCES) | 0);
      const fourth = secrets[SALT + 3] ^ swapBytes(index << 16);
      for (let block = 0, at = KEY_STREAM / 4; block < blocks; block++, at += 4) {
        words[at] = first;
        words[at + 1] = second;
        words[at + 2] = third;
        words[at + 3] = fourth ^ (block << 24) ^ ((block & 0xff00) << 8);
      }
      if (openSsl.EVP_Cipher(this.cipher, keyStreamAddress, keyStreamAddress, AES_BLOCK_BYTES * blocks) <= 0) {
        throw new Error('OpenSSL could not encrypt');
      }
      for (let block = 0, at = start >> 2, from = KEY_STREAM >> 2; block < blocks; block++, at += 4, from += 4) {
        words[at] ^= words[from];
        words[at + 1] ^= words[from + 1];
        words[at + 2] ^= words[from + 2];
        words[at + 3] ^= words[from + 3];
      }
    }

    /** Leaves the packet's HMAC as the hash's state (section 4.2). */
    private authenticate(end: number, index: number): void {
      setHashState(this.secrets, INNER_STATE);
      openSsl.SHA1_Update(hashAddress, packetAddress, padMessage(end, (index / SEQUENCES) | 0));
      this.hashOuter();
    }

    private hashOuter(): void {
      for (let i = 0; i < STATE_WORDS; i++) view.setInt32(OUTER_BLOCK + 4 * i, words[HASH / 4 + i]);
      setHashState(this.secrets, OUTER_STATE);
      openSsl.SHA1_Update(hashAddress, outerAddress, SHA1_BLOCK_BYTES);
    }
  }

  return (keys) => new NativeTransform(keys);
}
