// SRTP (RFC 3711) with AES_CM_128_HMAC_SHA1_80, the suite that every implementation has.
//
// | RTP header, in the clear | payload, encrypted | 10 bytes of HMAC over both and the rollover count |
import { randomBytes } from 'node:crypto';
import type { SrtpKeys } from '../../transport/protocol/messages.js';
import { KEY_BYTES, SALT_BYTES } from './suite.js';

export { SrtpReceiver } from './receiver.js';
export { SrtpSender } from './sender.js';
export { SRTP_TAG_BYTES } from './suite.js';

export const createSrtpKeys = (): SrtpKeys => ({
  suite: 'AES_CM_128_HMAC_SHA1_80',
  sendKey: randomBytes(KEY_BYTES + SALT_BYTES).toString('base64'),
  receiveKey: randomBytes(KEY_BYTES + SALT_BYTES).toString('base64'),
});
