// Sizes in AES_CM_128_HMAC_SHA1_80.

export const KEY_BYTES = 16;
export const SALT_BYTES = 14;
/** What SRTP adds to a packet. */
export const SRTP_TAG_BYTES = 10;
/** A packet's index is its rollover count times this, plus its sequence number. */
export const SEQUENCES = 0x10000;

export const AES_BLOCK_BYTES = 16;
export const SHA1_BLOCK_BYTES = 64;
export const SHA1_BYTES = 20;
