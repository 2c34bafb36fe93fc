// The `plus` profile: a low-delay window, whitening, long-term prediction, stereo rotation, coarse gains,
// trellis-coded shapes and fine gains.
import { cached } from '../cached.js';
import type { RangeDecoder, RangeEncoder } from '../entropy/range-coder.js';
import type { BitUsage, FrameDecoder, FrameEncoder, ProfileParts } from '../profile.js';
import { codeFrameKind, isSilent, LONG, SHORT, SILENT } from '../stages/frame-kind.js';
import { channelScratch, MAX_FRAME_SIZE, Mdct } from '../stages/mdct.js';
import { Synthesis } from '../stages/synthesis.js';
import { isTransient } from '../stages/transient.js';
import { lowDelayWindow } from '../stages/window.js';
import { Analysis } from './analysis.js';
import { readCoefficients, writeCoefficients } from './coefficients.js';
import { chooseLevel, codeEnvelope, codeLevel } from './envelope.js';
import { frame } from './frame.js';
import { codeRefinements, estimateEnergies } from './gains.js';
import { searchLag } from './lag-search.js';
import { Mode } from './mode.js';
import { codePrediction, mayPredict, predict } from './prediction.js';
import { RateControl } from './rate-control.js';
import { Reconstruction } from './reconstruction.js';
import { chooseAngles, codeAngles, rotate } from './rotation.js';
import type { PlusStatistics } from './statistics.js';
import { codeFineness, expectedFineness, shapeSteps } from './steps.js';
import { chooseStrengths } from './strength-search.js';
import type { PlusTables } from './tables.js';

const blocks = channelScratch(MAX_FRAME_SIZE);
const analysis = new Analysis();

class PlusEncoder implements FrameEncoder {
  readonly state: readonly Float32Array[];
  private readonly mode: Mode;
  private readonly independent: boolean;
  private readonly reconstruction: Reconstruction;
  private readonly rateControl = new RateControl();
  private readonly directions: Float32Array;
  /** The frames in a row for which prediction was of no use. */
  private readonly failures = new Float32Array(1);
  /** The lag that the last frame found by a full search, or 0. */
  private readonly freshLag = new Float32Array(1);

  constructor(mode: Mode, independent: boolean) {
    const synthesis = new Synthesis(mode.mdct, mode.channels);
    this.mode = mode;
    this.independent = independent;
    this.reconstruction = new Reconstruction(mode, synthesis);
    this.directions = new Float32Array(3 * mode.bands.count);
    this.state = [
      ...synthesis.histories,
      ...synthesis.tails,
      ...this.reconstruction.whitening.state,
      this.rateControl.state,
      this.directions,
      this.failures,
      this.freshLag,
    ];
  }

  encode(signals: readonly Float32Array[], coder: RangeEncoder, fast: boolean): void {
    const { mode, reconstruction, rateControl } = this;
    const { channels, mdct } = mode;

    for (let channel = 0; channel < channels; channel++) mdct.fold(signals[channel], 2 * mdct.size, blocks[channel]);
    if (isSilent(blocks, channels, mdct.size)) {
      codeFrameKind(coder, SILENT);
      return reconstruction.addSilence();
    }
    frame.independent = this.independent;
    frame.short = isTransient(blocks, channels, mdct.size, mode.tables.transientRatio[mode.resolution]);
    analysis.transform(mode, blocks);
    codeFrameKind(coder, frame.short ? SHORT : LONG);
    reconstruction.begin(coder);

    analysis.whiten(mode);
    chooseLevel(mode, analysis.levels);
    codeLevel(coder);
    analysis.expectNoise(mode, rateControl.usualFineness);

    frame.lag = 0;
    if (!fast && mayPredict(coder)) this.searchPrediction(signals);
    codePrediction(coder, mode);
    if (channels > 1) {
      chooseAngles(mode, analysis, this.directions);
      codeAngles(coder, mode);
      if (frame.lag > 0) rotate(mode, frame.prediction);
      rotate(mode, analysis.target);
      analysis.measure(mode);
    }
    analysis.takePrediction(mode);

    codeEnvelope(coder, mode, analysis.levels);
    shapeSteps(mode);
    const expected = expectedFineness(mode, coder.room());
    codeFineness(coder, mode, expected, rateControl.fit(mode, analysis.target, coder.room(), expected, fast));
    writeCoefficients(coder, mode, analysis.target);
    estimateEnergies(mode);
    codeRefinements(coder, mode, analysis.energies);
    reconstruction.finish();
  }

  /** The search is dear. So a lag that it finds serves the next frame too, and while it finds none it mostly rests. */
  private searchPrediction(signals: readonly Float32Array[]): void {
    const { mode, failures, freshLag } = this;
    const { synthesis } = this.reconstruction;
    const { patience, rest } = mode.tables;
    if (failures[0] <= patience) {
      searchLag(mode, synthesis, signals, analysis, freshLag[0] | 0);
      predict(mode, synthesis);
      chooseStrengths(mode, analysis);
    }
    freshLag[0] = freshLag[0] > 0 ? 0 : frame.lag;
    failures[0] = frame.lag > 0 ? 0 : failures[0] < patience + rest ? failures[0] + 1 : patience;
  }
}

class PlusDecoder implements FrameDecoder {
  readonly state: readonly Float32Array[];
  private readonly mode: Mode;
  private readonly reconstruction: Reconstruction;

  constructor(mode: Mode, synthesis: Synthesis) {
    this.mode = mode;
    this.reconstruction = new Reconstruction(mode, synthesis);
    this.state = this.reconstruction.whitening.state;
  }

  decode(coder: RangeDecoder, usage: BitUsage): void {
    const { mode, reconstruction } = this;

    const kind = codeFrameKind(coder, 0);
    frame.short = kind === SHORT;
    if (kind !== SILENT) reconstruction.begin(coder);
    usage.flags += coder.spent();
    if (kind === SILENT) return reconstruction.addSilence();
    codeLevel(coder);
    usage.coarse += coder.spent();

    codePrediction(coder, mode);
    if (frame.lag > 0) predict(mode, reconstruction.synthesis);
    if (mode.channels > 1) {
      codeAngles(coder, mode);
      if (frame.lag > 0) rotate(mode, frame.prediction);
    }
    usage.flags += coder.spent();

    codeEnvelope(coder, mode, null);
    shapeSteps(mode);
    codeFineness(coder, mode, expectedFineness(mode, coder.room()), false);
    usage.coarse += coder.spent();
    readCoefficients(coder, mode);
    usage.shape += coder.spent();
    estimateEnergies(mode);
    codeRefinements(coder, mode, null);
    usage.fine += coder.spent();
    reconstruction.finish();
  }
}

export interface PlusParts extends ProfileParts {
  modeOf(sampleRate: number, frameSize: number, channels: number): Mode;
}

export function plusProfile(tables: PlusTables, statistics: PlusStatistics, window = lowDelayWindow): PlusParts {
  const modeOf = cached(
    (sampleRate: number, frameSize: number, channels: number) =>
      new Mode(sampleRate, new Mdct(window(frameSize)), channels, tables, statistics),
  );
  return {
    modeOf,
    window,
    createEncoder: ({ sampleRate, frameSize, channels }, independent) =>
      new PlusEncoder(modeOf(sampleRate, frameSize, channels), independent),
    createDecoder: ({ sampleRate, frameSize, channels }, synthesis) =>
      new PlusDecoder(modeOf(sampleRate, frameSize, channels), synthesis),
  };
}
