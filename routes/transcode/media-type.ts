// The Content-Type of an upload. Clients label audio as anything, so it counts only where it declares raw PCM or a form.
import type { FastifyRequest } from 'fastify';
import type { SampleCoding } from '../../dsp/samples.js';
import type { RawLabel } from '../../streams/options.js';

/** The registered types (RFC 2046, 2586, 3190 and 4856), and those that speech services use. */
const RAW_TYPES = new Map<string, SampleCoding>([
  ['l8', 'u8'],
  ['l16', 's16be'],
  ['l24', 's24be'],
  ['pcm', 's16le'],
  ['raw', 's16le'],
  ['basic', 'mulaw'],
  ['pcmu', 'mulaw'],
  ['mulaw', 'mulaw'],
  ['ulaw', 'mulaw'],
  ['pcma', 'alaw'],
  ['alaw', 'alaw'],
  ['alaw-basic', 'alaw'],
]);
/** What a `format` parameter may name, as GStreamer writes it. */
const NAMED_CODINGS: readonly SampleCoding[] = [
  'u8',
  's16le',
  's16be',
  's24le',
  's24be',
  's32le',
  's32be',
  'f32le',
  'f32be',
];

const contentTypes = new WeakMap<FastifyRequest, string>();

/** Sets the header aside, since Fastify refuses any that is malformed: `wav`, or `video/webm;codecs=vp8,opus`. */
export function setContentTypeAside(request: FastifyRequest): void {
  const { headers } = request;
  if (headers['content-type'] === undefined) return;
  contentTypes.set(request, headers['content-type']);
  headers['content-type'] = 'application/octet-stream';
}

/** The header as the client sent it. */
export const contentTypeOf = (request: FastifyRequest): string => contentTypes.get(request) ?? '';

/** What a type such as `audio/L16; rate=8000; channels=2` declares, if it is one of raw PCM. */
export function rawLabelOf(contentType: string): RawLabel | undefined {
  const [type, ...rest] = contentType.toLowerCase().split(/[;,]/);
  const implied = RAW_TYPES.get(/^audio\/(?:x-)?(.*)/.exec(type.trim())?.[1] ?? '');
  if (!implied) return undefined;
  const parameters = new Map(
    rest.map((text) => {
      const [name, value = ''] = text.split('=');
      return [name.replace(/[\s_-]/g, ''), value.replace(/\(\w*\)|["\s]/g, '')];
    }),
  );
  const numberOf = (text: string | undefined): number | undefined => (text ? Number(text) : undefined);
  const order = /^(little|big)/.exec(parameters.get('endianness') ?? '')?.[1][0];
  const named = parameters.get('format') ?? (order && `${implied.slice(0, -2)}${order}e`);
  return {
    coding: NAMED_CODINGS.find((coding) => coding === named) ?? implied,
    sampleRate: numberOf(parameters.get('rate') ?? parameters.get('samplerate')),
    channels: numberOf(parameters.get('channels')),
  };
}
