// All levels are RMS in dB relative to full scale, and all times are milliseconds.

const SILENCE_DB = -127;
/** A voice is this far above the noise floor. */
const VOICE_MARGIN_DB = 10;
const QUIETEST_VOICE_DB = -60;
/** A steady sound above this is meant to be heard, as music is. */
const AUDIBLE_DB = -42;
/** The floor that is assumed for a time in which nothing was heard. */
const ASSUMED_FLOOR_DB = -55;
/** The floor is the lowest level of this many slots, so a sound is steady once it has lasted for all of them. */
const FLOOR_SLOTS = 4;
const FLOOR_SLOT_MS = 500;
const ONSET_SMOOTHING_MS = 10;
const LEVEL_SMOOTHING_MS = 50;
const PEAK_DECAY_DB_PER_MS = 0.006;
/** Without a new level for this long, the stream has paused. */
const PAUSE_MS = 200;
/** A stream fades in, and that says nothing about its noise. */
const SETTLING_MS = 250;

/** Tells a voice from steady noise, by the levels of a stream alone. */
export class VoiceActivity {
  /** When a level last came, and when one last stood out from the noise floor. */
  heardAt = -Infinity;
  voicedAt = -Infinity;
  private onsetPower = 0;
  private smoothedDb = SILENCE_DB;
  private peakDb = SILENCE_DB;
  private readonly floors = new Float32Array(FLOOR_SLOTS);
  private settledAt = 0;
  private slot = 0;
  private slotEnd = -Infinity;

  /** Takes the level of the `durationMs` of audio that came at `now`. */
  note(db: number, durationMs: number, now: number): void {
    const { floors } = this;
    if (now - this.heardAt > PAUSE_MS) {
      floors.fill(ASSUMED_FLOOR_DB);
      this.smoothedDb = this.peakDb = db;
      this.onsetPower = 0;
      this.settledAt = now + SETTLING_MS;
    }
    if (now >= this.slotEnd) {
      this.slot = (this.slot + 1) % FLOOR_SLOTS;
      this.slotEnd = now + FLOOR_SLOT_MS;
      floors[this.slot] = 0;
    }
    this.heardAt = now;
    this.smoothedDb += (db - this.smoothedDb) * Math.min(1, durationMs / LEVEL_SMOOTHING_MS);
    this.onsetPower +=
      (Math.exp(db * (Math.LN10 / 10)) - this.onsetPower) * Math.min(1, durationMs / ONSET_SMOOTHING_MS);
    if (now >= this.settledAt) floors[this.slot] = Math.min(floors[this.slot], this.smoothedDb);
    let floor = 0;
    for (let i = 0; i < FLOOR_SLOTS; i++) floor = Math.min(floor, floors[i]);
    const onsetDb = 10 * Math.log10(this.onsetPower);
    this.peakDb = Math.max(onsetDb, this.peakDb - PEAK_DECAY_DB_PER_MS * durationMs);
    if (onsetDb > Math.max(QUIETEST_VOICE_DB, floor + VOICE_MARGIN_DB)) this.voicedAt = now;
  }

  /** The level of the loudest recent syllables. */
  get voiceDb(): number {
    return this.peakDb;
  }

  /** The present level, whatever makes it. */
  levelDb(now: number): number {
    return now - this.heardAt > PAUSE_MS ? SILENCE_DB : this.smoothedDb;
  }

  /** Whether there has been a voice within `hangoverMs`, or there is a sound too loud to be background. */
  isActive(now: number, hangoverMs: number): boolean {
    return now - this.voicedAt <= hangoverMs || this.levelDb(now) > AUDIBLE_DB;
  }
}
