// The transform on OpenSSL's block functions, which use the processor's AES and SHA instructions. A packet takes two
// calls for HMAC's hashes, each from the saved state after its pad. One more makes the key stream of several packets.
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
const keyStream = words.subarray(KEY_STREAM / 4, OUTER_BLOCK / 4);

// A transform's secrets, in words.
const STATE_WORDS = SHA1_BYTES / 4;
const INNER_STATE = 0;
const OUTER_STATE = INNER_STATE + STATE_WORDS;
const SALT = OUTER_STATE + STATE_WORDS;
const SECRET_WORDS = SALT + 4;

/** Where one source's packets follow each other and have at most so many blocks, so many get their key stream at once. */
const MAX_BLOCKS_AHEAD = 16;
const PACKETS_AHEAD = 16;

const TAG_WORDS = Math.ceil(SRTP_TAG_BYTES / 4);

/** The packet in scratch memory, as a view for each length that has occurred. */
const packetViews = new Array<Uint8Array | undefined>(PACKET_ROOM).fill(undefined);
/** Likewise the key streams that are made ahead, by their number of blocks. */
const keyStreamViews = new Array<Int32Array | undefined>(MAX_BLOCKS_AHEAD + 1).fill(undefined);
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

/** XORs the packet from its byte `start` on with blocks of `stream`, from its word `from` on. */
function applyBlocks(stream: Int32Array, from: number, start: number, blocks: number): void {
  for (let i = 0, at = start >> 2; i < 4 * blocks; i++) words[at + i] ^= stream[from + i];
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
    /** The key streams of one source's packets from `aheadIndex` on, each of `aheadBlocks`. */
    private ahead = new Int32Array(0);
    private aheadSsrc = 0;
    private aheadIndex = 0;
    private aheadBlocks = 0;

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

    /** A payload starts on a whole word. The rest of its last block is overwritten. */
    private applyKeyStream(start: number, end: number, index: number): void {
      const blocks = (end - start + AES_BLOCK_BYTES - 1) >> 4;
      if (blocks === 0) return;
      const ssrc = words[2];
      if (ssrc !== this.aheadSsrc || blocks > MAX_BLOCKS_AHEAD) {
        this.aheadSsrc = ssrc;
        this.aheadBlocks = 0;
        this.makeKeyStreams(index, 1, blocks);
        return applyBlocks(keyStream, 0, start, blocks);
      }
      if (blocks > this.aheadBlocks || index < this.aheadIndex || index >= this.aheadIndex + PACKETS_AHEAD) {
        const length = 4 * PACKETS_AHEAD * blocks;
        this.makeKeyStreams(index, PACKETS_AHEAD, blocks);
        if (this.ahead.length < length) this.ahead = new Int32Array(length);
        this.ahead.set((keyStreamViews[blocks] ??= keyStream.subarray(0, length)));
        this.aheadIndex = index;
        this.aheadBlocks = blocks;
      }
      applyBlocks(this.ahead, 4 * this.aheadBlocks * (index - this.aheadIndex), start, blocks);
    }

    /** Fills `keyStream` for so many packets from `index` on, of the source whose packet is in hand (section 4.1.1). */
    private makeKeyStreams(index: number, packets: number, blocks: number): void {
      const { secrets } = this;
      // The counter is the salt, XORed with the SSRC, the index and the block's number.
      const first = secrets[SALT];
      const second = secrets[SALT + 1] ^ words[2];
      for (let packet = index, at = 0; packet < index + packets; packet++) {
        const third = secrets[SALT + 2] ^ swapBytes((packet / SEQUENCES) | 0);
        const fourth = secrets[SALT + 3] ^ swapBytes(packet << 16);
        for (let block = 0; block < blocks; block++, at += 4) {
          keyStream[at] = first;
          keyStream[at + 1] = second;
          keyStream[at + 2] = third;
          keyStream[at + 3] = fourth ^ (block << 24) ^ ((block & 0xff00) << 8);
        }
      }
      const length = AES_BLOCK_BYTES * blocks * packets;
      if (openSsl.EVP_Cipher(this.cipher, keyStreamAddress, keyStreamAddress, length) <= 0) {
        throw new Error('OpenSSL could not encrypt');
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
