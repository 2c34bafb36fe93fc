// A listener over plain HTTP: the mix as an endless file. It shares its encoder with all others of its format.
import { PassThrough } from 'node:stream';
import type { Connection, Membership } from '../../rooms/service.js';
import { OggWriter } from '../../streams/ogg/writer.js';
import { celtTrack, opusTrack } from '../../streams/packets/track.js';
import { WavWriter } from '../../streams/wav/writer.js';
import { RTP_HEADER_BYTES } from '../../transport/rtp/packet.js';
import { codecOf, type StreamFormat } from '../../transport/codecs/index.js';
import { Backlog } from './backlog.js';
import type { LISTEN_FORMATS } from './schemas.js';

const PAGE_MS = 40;
const CHECK_MS = 200;

/** The writer gives its header with the first sample. What follows it, the room has ready as bytes. */
function endlessWavHeader(format: StreamFormat): Buffer {
  const [header] = new WavWriter(format, 's16le').write({ format, samples: new Float32Array(format.channels) });
  return header;
}

export class FileConnection implements Connection {
  readonly body = new PassThrough({ highWaterMark: 4096 });
  private readonly backlog = new Backlog();
  private readonly ogg: OggWriter | undefined;
  private readonly framesPerPage: number;
  private readonly onEnd: () => void;
  private frames = 0;

  constructor(to: (typeof LISTEN_FORMATS)[number], format: StreamFormat, onEnd: () => void) {
    this.onEnd = onEnd;
    this.framesPerPage = Math.ceil((PAGE_MS * format.sampleRate) / 1000 / format.frameSize);
    if (to === 'wav') this.body.write(endlessWavHeader(format));
    if (format.codec === 'pcm') return;
    const track =
      format.codec === 'celt' ? celtTrack(format) : opusTrack(format.channels, codecOf(format).lookahead(format));
    this.ogg = new OggWriter(track, () => Infinity);
  }

  /** The join is through. A reader that takes nothing for `timeoutSeconds` is cut off. */
  attach(membership: Membership, timeoutSeconds: number): void {
    let readAt = performance.now();
    this.body.on('drain', () => (readAt = performance.now()));
    const timer = setInterval(() => {
      membership.measured(null, this.backlog.dropped);
      if (!this.body.writableNeedDrain) readAt = performance.now();
      else if (performance.now() - readAt > 1000 * timeoutSeconds) this.body.destroy();
    }, CHECK_MS);
    this.body.on('close', () => {
      clearInterval(timer);
      membership.leave();
    });
  }

  audio(packet: Uint8Array): void {
    const bytes = Buffer.from(packet);
    if (this.body.writableNeedDrain) {
      this.backlog.add(bytes, performance.now());
      return;
    }
    if (!this.backlog.empty) for (const waiting of this.backlog.takeAll(performance.now())) this.write(waiting);
    this.write(bytes);
  }

  text(): void {
    // A file has no place for control messages.
  }

  hold(): void {
    // A listener sends nothing.
  }

  end(): void {
    for (const page of this.ogg?.end() ?? []) this.body.write(page);
    this.body.end();
    this.onEnd();
  }

  private write(bytes: Uint8Array): void {
    const { ogg, body } = this;
    if (!ogg) return void body.write(bytes);
    // A page leaves just before the next packet, so that there is always a packet left for the last page.
    if (this.frames++ % this.framesPerPage === 0) for (const page of ogg.flush()) body.write(page);
    for (const page of ogg.write(bytes.subarray(RTP_HEADER_BYTES))) body.write(page);
  }
}
