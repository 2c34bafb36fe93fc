import { VoiceActivity } from '../../dsp/voice-activity.js';
import type { Participant } from '../participants/participant.js';

/** A speaker is still in mid-sentence for this long after the last syllable. */
const HANGOVER_MS = 350;
/** One voice takes the place of another only if it is this much louder, and the other has had the place for a while. */
const MARGIN_DB = 6;
const LEAST_TURN_MS = 1000;
/** A steady sound must wait this long after a speaker's last syllable, or it would fill each pause. */
const PAUSE_MS = 2000;
/** Puts any voice above any steady sound. */
const VOICE_BONUS_DB = 200;
/** Somebody is shown as speaking for this long after the last syllable. */
const SHOWN_MS = 1000;

/** One talker in the contest for places. */
export class Contender {
  readonly participant: Participant;
  readonly activity = new VoiceActivity();
  selected = false;
  /** When `selected` last changed. */
  changedAt = -Infinity;

  constructor(participant: Participant) {
    this.participant = participant;
  }

  isVoiced(now: number): boolean {
    return now - this.activity.voicedAt <= HANGOVER_MS;
  }

  rank(now: number): number {
    return this.isVoiced(now) ? VOICE_BONUS_DB + this.activity.voiceDb : this.activity.levelDb(now);
  }
}

/**
 * Chooses the most active talkers. It decides as each level comes, which is before that audio is played or passed on,
 * so a first syllable is not lost. A pinned talker takes one of the places, or an extra one if all are pinned.
 */
export class SpeakerSelector {
  readonly selected: Contender[] = [];
  private readonly places: number;
  private readonly onSelect: (participant: Participant) => void;

  constructor(places: number, onSelect: (participant: Participant) => void) {
    this.places = places;
    this.onSelect = onSelect;
  }

  /** Takes the RMS level of a talker's latest `durationMs`, in dB relative to full scale. */
  note(contender: Contender, db: number, durationMs: number, now: number): void {
    contender.activity.note(db, durationMs, now);
    if (contender.selected || contender.participant.muted) return;
    if (this.selected.length >= this.places) {
      const weakest = this.weakest(now);
      if (!contender.participant.seat.pinned && !(weakest && this.displaces(contender, weakest, now))) return;
      if (weakest) this.release(weakest, now);
    }
    contender.selected = true;
    contender.changedAt = now;
    this.selected.push(contender);
    this.onSelect(contender.participant);
  }

  release(contender: Contender, now: number): void {
    if (!contender.selected) return;
    contender.selected = false;
    contender.changedAt = now;
    this.selected.splice(this.selected.indexOf(contender), 1);
  }

  /** Frees the places of those who are muted, have stopped sending, or have lost the pin that gave them an extra one. */
  expire(now: number): void {
    for (const contender of [...this.selected]) {
      if (contender.participant.muted || now - contender.activity.heardAt > PAUSE_MS) this.release(contender, now);
    }
    const surplus = this.selected.length > this.places ? this.weakest(now) : undefined;
    if (surplus) this.release(surplus, now);
  }

  /** The ids of the selected who can be heard to speak, in ascending order. */
  speaking(now: number): number[] {
    const active = this.selected.filter(({ activity }) => activity.isActive(now, SHOWN_MS));
    return active.map(({ participant }) => participant.id).sort((a, b) => a - b);
  }

  private weakest(now: number): Contender | undefined {
    let weakest: Contender | undefined;
    for (const other of this.selected) {
      if (!other.participant.seat.pinned && (!weakest || other.rank(now) < weakest.rank(now))) weakest = other;
    }
    return weakest;
  }

  private displaces(contender: Contender, holder: Contender, now: number): boolean {
    if (contender.rank(now) <= holder.rank(now) + MARGIN_DB) return false;
    if (!contender.isVoiced(now)) return now - holder.activity.voicedAt > PAUSE_MS;
    return !holder.isVoiced(now) || now - holder.changedAt > LEAST_TURN_MS;
  }
}
