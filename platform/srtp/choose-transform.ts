import { randomBytes } from 'node:crypto';
import { RTP_HEADER_BYTES } from '../../transport/rtp/packet.js';
import { nativeTransforms } from './native-transform.js';
import { loadOpenSsl } from './openssl.js';
import { PortableTransform } from './portable-transform.js';
import { KEY_BYTES, SALT_BYTES, SRTP_TAG_BYTES } from './suite.js';
import { deriveSessionKeys, type SessionKeys, type Transform } from './transform.js';

type MakeTransform = (keys: SessionKeys) => Transform;

const makePortable: MakeTransform = (keys) => new PortableTransform(keys);
let make: MakeTransform | undefined;

/** The native transform relies on the layout of OpenSSL's hash state, so it must first agree with the portable one. */
function chooseMaker(): MakeTransform {
  const openSsl = loadOpenSsl();
  if (!openSsl) return makePortable;
  const keys = deriveSessionKeys(randomBytes(KEY_BYTES + SALT_BYTES).toString('base64'));
  const expected = randomBytes(200);
  const actual = Buffer.from(expected);
  const end = expected.length - SRTP_TAG_BYTES;
  makePortable(keys).protect(expected, RTP_HEADER_BYTES, end, 0x12345678);
  try {
    const makeNative = nativeTransforms(openSsl);
    makeNative(keys).protect(actual, RTP_HEADER_BYTES, end, 0x12345678);
    return actual.equals(expected) ? makeNative : makePortable;
  } catch {
    return makePortable;
  }
}

/** The fastest transform that works here, for a master key and salt in base64. */
export const createTransform = (key: string): Transform => (make ??= chooseMaker())(deriveSessionKeys(key));
