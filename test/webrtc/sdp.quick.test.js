import fc from 'fast-check';
import t from 'tap';
import { libraryOffer, opusAnswer } from '#dist/platform/webrtc/descriptions.js';
import { candidateHosts, machineAddresses, parseIceServer } from '#dist/platform/webrtc/ice.js';
import { parseOpusOffer } from '#dist/platform/webrtc/offer.js';
import { audio, channel, offerOf, video } from './offers.js';

function answerTo(sdp) {
  const offer = parseOpusOffer(sdp);
  const local = {
    credentials: { ...offer.credentials, setup: 'active' },
    candidates: [{ host: '192.0.2.1', port: 9000 }],
  };
  return opusAnswer(offer, local, { talk: true, listen: false, channels: 1, ssrc: 1 });
}
const outline = (sdp) => sdp.match(/^(m=\w+ \d+|a=group.*|a=inactive|a=candidate)/gm);

t.test('an offer is read however its lines end', async (t) => {
  const sdp = offerOf(audio('sendrecv', 'a=fmtp:109 minptime=10;sprop-stereo=1'));
  for (const text of [sdp, sdp.replaceAll('\r', ''), sdp.trim(), `\ufeff${sdp}\r\n`]) {
    t.match(parseOpusOffer(text), { payloadType: 109, audioLevelId: 5, stereo: true, sends: true, receives: true });
  }
});

t.test('all but the audio is declined, unless the audio needs its transport', async (t) => {
  t.same(outline(answerTo(offerOf(audio(), video, channel))), [
    'a=group:BUNDLE a',
    ...['m=audio 9', 'a=candidate', 'm=video 0', 'a=inactive', 'm=application 0'],
  ]);
  const bundleOnly = offerOf(video, audio('sendonly', 'a=bundle-only')).replace('m=audio 9', 'm=audio 0');
  t.same(outline(answerTo(bundleOnly)), ['a=group:BUNDLE v a', 'm=video 9', 'a=inactive', 'a=candidate', 'm=audio 9']);
});

t.test("an offer's candidates never reach the library", async (t) => {
  const { credentials } = parseOpusOffer(offerOf(audio('sendonly', 'a=candidate:1 1 UDP 1 192.0.2.7 53 typ host')));
  t.notMatch(libraryOffer(credentials, 109), /192\.0\.2\.7/);
});

t.test('a damaged offer is answered in plain lines, or refused with a reason', async (t) => {
  const sdp = offerOf(video, audio());
  const outcomes = new Set();
  const edits = fc.array(fc.tuple(fc.nat(sdp.length), fc.nat(12), fc.string({ unit: 'binary-ascii', maxLength: 4 })), {
    maxLength: 3,
  });
  function check(changes) {
    const text = changes.reduce((whole, [at, cut, added]) => whole.slice(0, at) + added + whole.slice(at + cut), sdp);
    try {
      const answer = answerTo(text);
      outcomes.add('answered');
      return /^([a-z]=[ -~]+\r\n)+$/.test(answer);
    } catch (error) {
      outcomes.add(error.code);
      return true;
    }
  }
  fc.assert(fc.property(edits, check), { seed: 1, numRuns: 2000 });
  t.same([...outcomes].sort(), ['BAD_REQUEST', 'UNSUPPORTED_OFFER', 'answered']);
});

t.test('peers are told addresses that can work', async (t) => {
  const behindNat = { bound: '0.0.0.0', published: ['192.0.2.1'], called: 'example.org', reachedAt: '10.0.0.2' };
  t.same(candidateHosts(behindNat), ['192.0.2.1', '10.0.0.2']);
  t.same(candidateHosts({ ...behindNat, published: [], called: '192.0.2.9' }), ['192.0.2.9', '10.0.0.2']);
  t.same(candidateHosts({ ...behindNat, bound: '10.0.0.3' }), ['192.0.2.1', '10.0.0.3']);
  const interfaces = {
    lo: [{ address: '127.0.0.1', internal: true }],
    docker0: [{ address: '172.17.0.1' }],
    wlan0: [{ address: 'fe80::1' }, { address: '2001:db8::1' }, { address: '192.168.1.5' }],
  };
  t.same(machineAddresses('0.0.0.0', interfaces), ['192.168.1.5', '172.17.0.1']);
  t.same(machineAddresses('::', interfaces), ['192.168.1.5', '2001:db8::1', '172.17.0.1']);
});

t.test('ICE servers are checked at the start', async (t) => {
  t.same(parseIceServer('stun:stun.test:3478'), { urls: 'stun:stun.test:3478' });
  t.same(parseIceServer('turns:me:p%40ss@turn.test?transport=tcp'), {
    urls: 'turns:turn.test?transport=tcp',
    username: 'me',
    credential: 'p@ss',
  });
  for (const text of ['stun.test', 'turn:turn.test', 'turn:me:%@turn.test', 'turn:me:a%0Ab@turn.test']) {
    t.throws(() => parseIceServer(text), /must look like/, text);
  }
});
