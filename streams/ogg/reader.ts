// Finds the intact pages of an Ogg file, and follows the CELT or Opus stream in each link of its chain.
import { ByteParser, type Parsing, type Waiting } from '../chain/byte-parser.js';
import { isCeltHeader, readCeltHeader, trackOfSerial } from './celt-header.js';
import { AudioError, damaged, ForeignCodec, type Warn } from '../errors.js';
import { OggLink } from './logical-stream.js';
import { CAPTURE, isIntact, type Page, PAGE_FLAG, PAGE_HEADER_BYTES, pageLength, readPage } from './page.js';
import { isOpusHeader, readOpusHeader } from '../opus/header.js';
import type { ReaderOptions } from '../packets/timeline.js';
import { type PacketRun, startOf, type Track } from '../packets/track.js';

const MAX_OTHER_STREAMS = 64;
// Each false page costs a checksum of up to 64 kB, so input that is full of them is refused.
const FALSE_PAGE_ALLOWANCE = 2 ** 24;

function trackOf({ body }: Page): Track | undefined {
  if (isCeltHeader(body)) return readCeltHeader(body);
  if (isOpusHeader(body)) return readOpusHeader(body, 'ogg');
  if (body.toString('latin1', 0, 8) !== 'CELT    ') return undefined;
  throw new AudioError('UNRECOGNIZED_INPUT', "the input was made by libcelt, whose bitstream is not celt-stream's");
}

export class OggReader extends ByteParser<PacketRun> {
  private readonly warn: Warn;
  private readonly options: ReaderOptions;
  private link: OggLink | undefined;
  /** Streams that began together with the current one, such as video. */
  private readonly others = new Set<number>();
  /** Whether the last page began a stream. All streams of a link begin before any goes on. */
  private atBeginning = false;
  private linkFound = false;
  private skippedBytes = 0;
  private falsePageBytes = 0;

  constructor(options: ReaderOptions) {
    super();
    this.warn = options.warn;
    this.options = options;
  }

  protected *parse(): Parsing<PacketRun> {
    for (let page; (page = yield* this.nextPage());) {
      if (page.flags & PAGE_FLAG.first) yield* this.begin(page);
      else yield* this.proceed(page);
    }
    if (!this.link) {
      if (this.others.size > 0) throw new ForeignCodec('Ogg without Opus', 'ogg');
      throw damaged('the input has no intact header of a .celt or Ogg Opus file');
    }
    this.leaveLink();
  }

  private leaveLink(): void {
    if (this.link && !this.link.ended) {
      this.link.ended = true;
      this.warn('TRUNCATED', `the file is cut short after ${this.link.time}`);
    }
  }

  private enterLink(track: Track, page: Page): PacketRun {
    this.leaveLink();
    this.link = new OggLink(track, page, this.options);
    this.linkFound = true;
    return startOf(track);
  }

  private *begin(page: Page): Parsing<PacketRun> {
    // A file that is cut after its header may be followed by another.
    if (!this.atBeginning || page.serial === this.link?.serial || isCeltHeader(page.body)) {
      this.others.clear();
      this.linkFound = false;
    }
    this.atBeginning = true;
    const track = this.linkFound ? undefined : trackOf(page);
    if (track) {
      yield this.enterLink(track, page);
      this.skippedBytes = 0;
    } else if (this.others.size < MAX_OTHER_STREAMS) this.others.add(page.serial);
  }

  private *proceed(page: Page): Parsing<PacketRun> {
    if (this.atBeginning && !this.linkFound) {
      if (!this.link) throw new ForeignCodec('Ogg without Opus', 'ogg');
      this.warn('DAMAGED', 'a part of the chained file is neither CELT nor Opus, and was left out');
    }
    this.atBeginning = false;
    if (this.others.has(page.serial)) return;
    if (page.serial !== this.link?.serial || this.link.ended) {
      const track = trackOfSerial(page.serial);
      if (!track) {
        if (this.link && page.body.length > 0) this.warn('DAMAGED', 'a page without a header was left out');
        return;
      }
      yield this.enterLink(track, page);
    }
    const run = this.link?.read(page, this.skippedBytes);
    this.skippedBytes = 0;
    if (run) yield run;
  }

  /** The next intact page, or what there is of a last one that is cut short. */
  private *nextPage(): Waiting<Page | undefined> {
    const start = this.position;
    while (yield* this.seek(CAPTURE)) {
      let length = 0;
      let isWhole = true;
      while (isWhole && length < pageLength(this.bytes)) {
        length = pageLength(this.bytes);
        isWhole = yield* this.has(length);
      }
      const bytes = this.bytes.subarray(0, length);
      if (isWhole ? isIntact(bytes) : this.isCutPage(bytes)) {
        this.skippedBytes += this.position - start;
        this.consume(bytes.length);
        return readPage(bytes);
      }
      this.consume(1);
      this.falsePageBytes += bytes.length;
      if (this.falsePageBytes > FALSE_PAGE_ALLOWANCE + 8 * this.position) throw damaged('the Ogg file is mostly junk');
    }
    return undefined;
  }

  private isCutPage(bytes: Buffer): boolean {
    if (bytes.length <= PAGE_HEADER_BYTES || bytes.includes(CAPTURE, 1)) return false;
    const { flags, serial } = readPage(bytes);
    return !(flags & PAGE_FLAG.first) && serial === this.link?.serial && !this.link.ended;
  }
}
