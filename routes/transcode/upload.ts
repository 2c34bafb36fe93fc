// The audio in a request: its whole body, or the one file of a form.
import { type Duplex, type Readable, Transform, type Writable } from 'node:stream';
import { Busboy } from '@fastify/busboy';
import type { FastifyRequest } from 'fastify';
import { commonError } from '../errors.js';
import type { Conversion } from './conversions.js';
import { transcodeError } from './errors.js';
import { contentTypeOf } from './media-type.js';
import { Query } from './query.js';

/** How long we go on reading an upload that has been refused, so that its sender gets to read why. */
const LINGER_MS = 10000;

/** Options are refused as fields of a form, but for names that forms have for other ends, such as a speaker's `voice`. */
const REFUSED_FIELDS = Object.keys(Query.properties).filter((name) => name !== 'voice' && name !== 'serial');

const tooLarge = (limit: number): Error =>
  transcodeError('TOO_LARGE', `the upload is larger than the limit of ${limit} bytes`);

const bodyOf = (request: FastifyRequest): Readable => (request.body as Readable | undefined) ?? request.raw;

/** NaN if the client has not said. */
export const declaredLength = (request: FastifyRequest): number => Number(request.headers['content-length']);

/** Refuses what the headers already show to be of no use. */
export function checkUpload(request: FastifyRequest, maxBytes: number): void {
  if (declaredLength(request) > maxBytes) throw tooLarge(maxBytes);
  const encoding = request.headers['content-encoding'] ?? 'identity';
  if (encoding.toLowerCase() !== 'identity' && bodyOf(request) === request.raw) {
    throw commonError('UNSUPPORTED_MEDIA_TYPE', 'the upload has a Content-Encoding; send the audio as it is');
  }
}

function formParser(contentType: string, target: Duplex, fail: (error: Error) => void): Writable {
  const bad = (problem: string): void => fail(transcodeError('BAD_UPLOAD', problem));
  const broken = (): void => bad('the multipart form is malformed or cut short');
  const form = new Busboy({ headers: { 'content-type': contentType }, limits: { files: 1, fieldSize: 1 } });
  let fileEnded: Promise<unknown> | undefined;
  form.on('file', (_name, file) => {
    fileEnded = new Promise((resolve) => file.on('end', resolve));
    file.on('error', broken).pipe(target, { end: false });
  });
  form.on('field', (name) => {
    if (REFUSED_FIELDS.includes(name)) bad(`${name} belongs in the query string, not in the form`);
  });
  form.on('filesLimit', () => bad('the form has more than one file; send one a request'));
  form.on('error', broken);
  // Only the form's end shows that the file was whole, and the only one.
  form.on('finish', () => {
    if (fileEnded) void fileEnded.then(() => target.destroyed || target.end());
    else bad('the form has no file; with curl, use -F file=@PATH');
  });
  return form;
}

/** Feeds the request's audio to the conversion, reading up to `aheadBytes` ahead of it. */
export function pipeUpload(
  request: FastifyRequest,
  conversion: Conversion,
  maxBytes: number,
  aheadBytes: number,
): void {
  const fail = (error: Error): void => conversion.fail(error);
  let bytes = 0;
  const meter = new Transform({
    readableHighWaterMark: aheadBytes,
    transform(chunk: Buffer, _encoding, done) {
      conversion.count('bytesIn', chunk.length);
      done((bytes += chunk.length) > maxBytes ? tooLarge(maxBytes) : null, chunk);
    },
  });
  const contentType = contentTypeOf(request);
  let target: Writable = conversion.stream;
  if (/^multipart\/form-data/i.test(contentType)) {
    if (!/;\s*boundary=[^\s;]/i.test(contentType)) {
      return fail(transcodeError('BAD_UPLOAD', 'the Content-Type of the form has no boundary; let your client set it'));
    }
    target = formParser(contentType, conversion.stream, fail);
  }
  bodyOf(request)
    .on('error', () => fail(transcodeError('BAD_UPLOAD', 'the upload broke off')))
    .pipe(meter)
    .on('error', fail)
    .pipe(target);
}

/** Reads and drops the rest of a refused upload: many clients read no answer before they have sent it all. */
export function discardUpload(request: FastifyRequest): void {
  const { raw } = request;
  bodyOf(request).unpipe().resume();
  if (raw.complete || raw.readableEnded) return;
  const timer = setTimeout(() => raw.destroy(), LINGER_MS).unref();
  raw.once('close', () => clearTimeout(timer));
}
