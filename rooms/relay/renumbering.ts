/** A packet may be overtaken by this many that are left out, and still get its right number. */
const REMEMBERED = 16;

const distance = (sequence: number, from: number): number => ((sequence - from) << 16) >> 16;

/**
 * Closes the gaps in a stream's sequence numbers that would come from packets which are not passed on: keepalives, and
 * audio while the talker is muted or is not a speaker. Real loss and reordering still show.
 */
export class Renumbering {
  private newest = -1;
  private omitted = 0;
  /** The numbers of the last packets that were left out, as a ring. */
  private readonly recent = new Int32Array(REMEMBERED);
  /** Nothing has been passed on yet, so there is no gap to close. */
  private unused = true;

  omit(sequence: number): void {
    // Later packets have gone out under their numbers already, so a straggler leaves its gap.
    if (this.unused || distance(sequence, this.newest) <= 0) return;
    this.newest = sequence;
    this.recent[this.omitted++ % REMEMBERED] = sequence;
  }

  /** The number under which a packet is passed on. */
  next(sequence: number): number {
    let omittedBefore = this.omitted;
    const ahead = distance(sequence, this.newest);
    // Far behind the newest is not a straggler, but a sender that has begun again.
    if (this.unused || ahead > 0 || ahead < -1000) {
      this.newest = sequence;
    } else {
      for (let i = 0; i < Math.min(REMEMBERED, this.omitted); i++) {
        const later = distance(this.recent[i], sequence);
        if (later > 0 && later <= -ahead) omittedBefore--;
      }
    }
    this.unused = false;
    return (sequence - omittedBefore) & 0xffff;
  }
}
