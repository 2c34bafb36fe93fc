// The query string of /v1/transcode. It is read here and not by Fastify's validator, so that its errors are those of
// the library, can be sent over a WebSocket, and don't depend on how a host app has set up its validator.
import { type TInteger, type TOptional, type TString, Type } from 'typebox';
import { PROFILES } from '../../codec/index.js';
import { badOption, oneOf } from '../../streams/errors.js';
import { FILE_FORMATS, parseBitrate, type TranscodeOptions } from '../../streams/options.js';
import { SAMPLE_FORMATS } from '../../dsp/samples.js';
import { transcodeError } from './errors.js';

const choice = (values: readonly string[], description: string): TString =>
  Type.String({ enum: [...values], description });
const whole = (description: string): TOptional<TInteger> => Type.Optional(Type.Integer({ description }));
const ALSO_INPUT = 'Describes raw input, unless the option that starts with `input` does.';

export const Query = Type.Object({
  to: choice(FILE_FORMATS, 'The format of the answer.'),
  from: Type.Optional(choice(FILE_FORMATS, '`pcm` declares raw input. Other formats are recognised by content.')),
  bitrate: Type.Optional(Type.String({ description: 'Of `celt` or `opus`: `64k`, `64000` or `64`.' })),
  frameSize: whole('Samples a packet. `celt`: 64, 128, 256 (default) or 512. `opus`: 2.5 to 60 ms of them.'),
  profile: Type.Optional(choice(PROFILES, 'Of `celt`; `plus` by default.')),
  sampleRate: whole(`Of the answer; by default the input's. ${ALSO_INPUT}`),
  channels: whole(`Of the answer; by default the input's. ${ALSO_INPUT}`),
  sampleFormat: Type.Optional(choice(SAMPLE_FORMATS, `Of \`wav\` or \`pcm\`. ${ALSO_INPUT}`)),
  inputSampleRate: whole('Of raw input; 48000 by default.'),
  inputChannels: whole('Of raw input; 1 by default.'),
  inputSampleFormat: Type.Optional(choice(SAMPLE_FORMATS, 'Of raw input; `s16le` by default.')),
  live: Type.Optional(Type.Boolean({ description: 'Ends the Ogg page whenever the upload pauses.' })),
});

const loosely = (name: string): string => name.toLowerCase().replace(/[-_]/g, '');
const FIELDS = new Map(Object.entries(Query.properties).map(([name, { type }]) => [loosely(name), { name, type }]));

/** Whether one slip turns `given` into `name`: a letter more, less or wrong, or two swapped. Short names must match. */
function isNearly(given: string, name: string): boolean {
  if (given === name || name.length < 7) return given === name;
  let at = 0;
  while (given[at] === name[at]) at++;
  const agree = (skipGiven: number, skipName: number): boolean =>
    given.slice(at + skipGiven) === name.slice(at + skipName);
  return (
    agree(1, 0) ||
    agree(0, 1) ||
    agree(1, 1) ||
    (given[at] === name[at + 1] && given[at + 1] === name[at] && agree(2, 2))
  );
}

function valueOf(name: string, type: string, text: unknown): unknown {
  if (typeof text !== 'string') throw transcodeError('BAD_OPTION', `${name} is given more than once`);
  if (name === 'bitrate') return parseBitrate(text);
  if (type === 'boolean') return !['false', '0'].includes(oneOf(name, text || 'true', ['true', 'false', '1', '0']));
  if (type === 'integer' && !/^\d+$/.test(text)) throw badOption(name, text, 'a whole number');
  return type === 'integer' ? Number(text) : text;
}

/** The values are checked when the conversion starts. Names that aren't ours, such as a token's, are left alone. */
export function optionsOfQuery(query: unknown): TranscodeOptions {
  const options: Record<string, unknown> = {};
  for (const [given, text] of Object.entries(query as object)) {
    const field = [...FIELDS].find(([name]) => isNearly(loosely(given), name))?.[1];
    if (!field) continue;
    if (field.name !== given) throw transcodeError('BAD_OPTION', `${given} is spelt ${field.name}`);
    options[given] = valueOf(given, field.type, text);
  }
  return options as unknown as TranscodeOptions;
}

/** What `audio/L16; rate=8000; channels=2` declares (RFC 2586): raw PCM, big-endian. The query overrides it. */
export function optionsOfContentType(contentType = ''): Partial<TranscodeOptions> {
  if (!/^audio\/l16\s*(;|$)/i.test(contentType)) return {};
  const parameter = (name: string): number | undefined => {
    const digits = new RegExp(`;\\s*${name}="?(\\d+)`, 'i').exec(contentType)?.[1];
    return digits === undefined ? undefined : Number(digits);
  };
  const [inputSampleRate, inputChannels] = [parameter('rate'), parameter('channels')];
  return { from: 'pcm', inputSampleFormat: 's16be', inputSampleRate, inputChannels };
}
