import t from 'tap';
import * as codec from 'celt-stream/codec';
import { celt } from '#dist/transport/codecs/celt.js';
import { snr } from '../support/signals.js';
import { errorOf, readVectors, TOLERANCE } from '../support/vectors.js';
import './second-version.js';
import { decodeAll, encodeAll, framesOf, music } from './support.js';

const { bitstreamVersionOf, Decoder, Encoder, PROFILES, resolveFormat } = codec;
const input = music(10240);
const quality = (packets, format) => snr(input.subarray(0, 9000), decodeAll(packets, format).subarray(128));

t.test('a format of version 1 has the four fields that it always had', async (t) => {
  const released = { sampleRate: 48000, channels: 1, frameSize: 256, profile: 'plus' };
  for (const options of [undefined, { bitstreamVersion: undefined }, { bitstreamVersion: 1 }]) {
    for (const format of [resolveFormat(options), new Encoder(options).format, new Decoder(options).format]) {
      t.strictSame(format, released);
      t.equal(bitstreamVersionOf(format), 1);
    }
  }
  t.equal(codec.BITSTREAM_VERSION, 1);
  t.notOk('registerVersion' in codec);
});

t.test('a later version survives spreading and JSON', async (t) => {
  const { format } = new Encoder({ bitstreamVersion: 2 });
  t.equal(new Decoder(JSON.parse(JSON.stringify({ ...format }))).format.bitstreamVersion, 2);
});

t.test('stored packets decode as version 1 when no version is given', async (t) => {
  const errors = readVectors().map((vector) => errorOf(vector, decodeAll(vector.packets, vector.format)));
  t.ok(errors.length > 0 && Math.max(...errors) <= TOLERANCE);
});

t.test('the version selects the encoder and the decoder', async (t) => {
  for (const profile of PROFILES) {
    for (const written of [undefined, 1, 2]) {
      const packets = encodeAll(input, { profile, bitstreamVersion: written });
      for (const read of [undefined, 1, 2]) {
        const decibels = quality(packets, { profile, bitstreamVersion: read });
        t.ok((written ?? 1) === (read ?? 1) ? decibels > 6 : decibels < 0, `${profile}, ${written} as ${read}`);
      }
    }
  }
});

t.test('an unknown version is refused, and so is the state of another version', async (t) => {
  for (const bitstreamVersion of [0, 3, '1', NaN]) {
    const error = { code: 'UNSUPPORTED_FORMAT', message: /bitstreamVersion .* use 1, 2/ };
    t.throws(() => new Decoder({ bitstreamVersion }), error);
    t.throws(() => celt.resolve({ bitstreamVersion }), error);
  }
  t.throws(() => new Encoder().copyStateFrom(new Encoder({ bitstreamVersion: 2 })), { code: 'UNSUPPORTED_FORMAT' });
});

t.test('a room speaks each known version', async (t) => {
  t.equal(celt.resolve({}).bitstreamVersion, 1);
  for (const bitstreamVersion of [1, 2]) {
    const format = celt.resolve({ bitstreamVersion });
    t.match(celt.sdp(format).parameters, `version=${bitstreamVersion};`);
    const [encoder, decoder] = [celt.coders.encoder(format).fork(), celt.coders.decoder(format)];
    const payload = new Uint8Array(100);
    const packets = framesOf(input, format).map((frame) => payload.slice(0, encoder.encode(frame, payload)));
    t.ok(quality(packets, { bitstreamVersion }) > 6);
    const heard = packets.flatMap((packet) => [...decoder.output.subarray(0, decoder.decode(packet, packet.length))]);
    t.same(Float32Array.from(heard), decodeAll(packets, { bitstreamVersion }));
  }
});
