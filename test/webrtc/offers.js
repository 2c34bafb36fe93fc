// Offers as stock peers write them.

export const UFRAG = 'EsAw';
const TRANSPORT = [
  'c=IN IP4 0.0.0.0',
  `a=ice-ufrag:${UFRAG}`,
  'a=ice-pwd:bP+XJMM09aR8AiX1jdukzR6Y',
  `a=fingerprint:sha-256 ${Array(32).fill('AB').join(':')}`,
  'a=setup:actpass',
];

export const audio = (direction = 'sendonly', ...more) => [
  'm=audio 9 UDP/TLS/RTP/SAVPF 0 109',
  'a=mid:a',
  ...TRANSPORT,
  `a=${direction}`,
  'a=rtpmap:0 PCMU/8000',
  'a=rtpmap:109 OPUS/48000/2',
  'a=extmap:5/sendrecv urn:ietf:params:rtp-hdrext:ssrc-audio-level vad=on',
  ...more,
];
export const video = ['m=video 9 UDP/TLS/RTP/SAVPF 96', 'a=mid:v', ...TRANSPORT, 'a=sendonly', 'a=rtpmap:96 VP8/90000'];
export const channel = [
  'm=application 9 UDP/DTLS/SCTP webrtc-datachannel',
  'a=mid:d',
  ...TRANSPORT,
  'a=sctp-port:5000',
];

export function offerOf(...sections) {
  const mids = sections.map((lines) => lines[1].slice('a=mid:'.length)).join(' ');
  return ['v=0', 'o=- 1 2 IN IP4 127.0.0.1', 's=-', 't=0 0', `a=group:BUNDLE ${mids}`, ...sections.flat(), ''].join(
    '\r\n',
  );
}
