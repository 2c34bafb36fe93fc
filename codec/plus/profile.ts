// The `plus` profile: a low-delay window, whitening, long-term prediction, stereo rotation, coarse gains,
// trellis-coded shapes and fine gains.
import { cached } from '../../common/cached.js';
import { BIT } from '../entropy/cost.js';
import type { RangeDecoder, RangeEncoder } from '../entropy/range-coder.js';
import type { HeapFloats } from '../kernels/index.js';
import type { BitUsage, EncoderChoices, ProfileDecoder, ProfileEncoder, ProfileParts } from '../profile.js';
import { codeFrameKind, isSilent, LONG, SHORT, SILENT } from '../stages/frame-kind.js';
import { HISTORY, type History } from '../stages/history.js';
import { channelScratch, MAX_FRAME_SIZE, Mdct } from '../stages/mdct.js';
import { Synthesis } from '../stages/synthesis.js';
import { isTransient } from '../stages/transient.js';
import { lowDelayWindow } from '../stages/window.js';
import type { StateArea } from '../state.js';
import { analysis } from './analysis.js';
import { searchAngles } from './best/angle-search.js';
import { PredictionSearch } from './best/prediction-search.js';
import { ResidualSearch } from './best/residual-search.js';
import { readCoefficients, writeCoefficients } from './coefficients.js';
import { chooseLevel, codeEnvelope, codeLevel } from './envelope.js';
import { frame } from './frame.js';
import { codeRefinements, estimateEnergies } from './gains.js';
import { coarseLag, prepareLagSearch, refineLag } from './lag-search.js';
import { Mode } from './mode.js';
import { codePrediction, mayPredict, MIN_LAG, predict, recallPast } from './prediction.js';
import { RateControl } from './rate-control.js';
import { Reconstruction } from './reconstruction.js';
import { chooseAngles, codeAngles, directionCount, rotate } from './rotation.js';
import type { PlusStatistics } from './statistics.js';
import { expectedFineness, readFineness, shapeSteps, writeFineness } from './steps.js';
import { chooseStrengths } from './strength-search.js';
import type { PlusTables } from './tables.js';
import { hasWholeFrames, WholeFrameDecoder, WholeFrameEncoder } from './whole-frames.js';

/**
 * The least room after the header for the best effort to search. It rewrites the header at several levels, and with
 * less room one of them might crowd out a field.
 */
const MIN_SEARCH_ROOM = 48 * BIT;

const blocks = channelScratch(MAX_FRAME_SIZE);

class PlusEncoder implements ProfileEncoder {
  readonly keepsHistory = true;
  private readonly mode: Mode;
  private readonly reconstruction: Reconstruction;
  private readonly rateControl: RateControl;
  private readonly predictionSearch: PredictionSearch;
  private readonly residualSearch: ResidualSearch;
  private readonly directions: HeapFloats;
  /** The number of consecutive frames without prediction, which paces the lag search. */
  private readonly misses: Float32Array;
  /** The lag that the last frame found by a full search, or 0. */
  private readonly freshLag: Float32Array;
  /** The samples that must be synthesised before the history is the decoder's again. */
  private readonly staleSamples: Float32Array;
  private readonly whole: WholeFrameEncoder | undefined;

  constructor(mode: Mode, state: StateArea, inStages: boolean) {
    this.mode = mode;
    this.reconstruction = new Reconstruction(mode, state, new Synthesis(mode.mdct, mode.channels, state));
    this.rateControl = new RateControl(state);
    this.predictionSearch = new PredictionSearch(mode, state, this.reconstruction.synthesis);
    this.residualSearch = new ResidualSearch(mode, state);
    this.directions = state.take(directionCount(mode));
    this.misses = state.take(1);
    this.freshLag = state.take(1);
    this.staleSamples = state.take(1);
    this.whole = inStages
      ? undefined
      : new WholeFrameEncoder(mode, this.reconstruction, this.rateControl, this.directions);
  }

  encode(signals: readonly HeapFloats[], coder: RangeEncoder, choices: EncoderChoices, history: History): void {
    const { whole } = this;
    const hasHistory = this.hasHistory(choices.fast);
    if (!choices.independent && !choices.best && whole?.begin(signals, coder)) {
      frame.lag = 0;
      if (hasHistory && mayPredict(coder)) this.searchPrediction(signals, history);
      whole.finish(coder, choices.fast);
    } else {
      this.codeInStages(signals, coder, choices, hasHistory ? history : undefined);
    }
    if (!choices.fast) history.append(this.reconstruction.synthesis.frames);
  }

  /** Without `history`, it predicts nothing. */
  private codeInStages(
    signals: readonly HeapFloats[],
    coder: RangeEncoder,
    { independent, fast, best }: EncoderChoices,
    history: History | undefined,
  ): void {
    const { mode, reconstruction } = this;
    const rateControl = best ? this.residualSearch.rateControl : this.rateControl;
    const { channels, mdct } = mode;

    for (let channel = 0; channel < channels; channel++) mdct.fold(signals[channel], 2 * mdct.size, blocks[channel]);
    if (isSilent(blocks, channels, mdct.size)) {
      codeFrameKind(coder, SILENT);
      return reconstruction.addSilence();
    }
    frame.independent = independent;
    frame.short = isTransient(blocks, channels, mdct.size, mode.tables.transientRatio[mode.resolution]);
    analysis.transform(mode, blocks);
    codeFrameKind(coder, frame.short ? SHORT : LONG);
    reconstruction.begin(coder);

    analysis.whiten(mode);
    chooseLevel(mode);
    codeLevel(coder);
    if (!fast || channels > 1) analysis.expectNoise(mode, rateControl.usualFineness);

    frame.lag = 0;
    if (history && mayPredict(coder)) {
      if (best) this.predictionSearch.search(signals, history);
      else this.searchPrediction(signals, history);
    }
    codePrediction(coder, mode);
    if (channels > 1) {
      chooseAngles(mode, this.directions);
      if (best) searchAngles(mode, this.directions);
      codeAngles(coder, mode);
      if (frame.lag > 0) rotate(mode, frame.prediction);
      rotate(mode, analysis.target);
      analysis.measure(mode);
    }
    if (best && coder.room() >= MIN_SEARCH_ROOM) this.residualSearch.code(coder);
    else this.codeResidual(coder, fast);
    reconstruction.finish(!fast);
  }

  private codeResidual(coder: RangeEncoder, fast: boolean): void {
    const { mode, rateControl } = this;
    analysis.takePrediction(mode);
    codeEnvelope(coder, mode);
    shapeSteps(mode);
    const expected = expectedFineness(mode, coder.room());
    writeFineness(coder, mode, expected, rateControl.fit(mode, analysis.target, coder.room(), expected, fast));
    writeCoefficients(coder, mode, analysis.target);
    estimateEnergies(mode);
    codeRefinements(coder, mode);
  }

  /** Whether the history matches the decoder's. Fast frames are not synthesised, so later ones must refill it first. */
  private hasHistory(fast: boolean): boolean {
    const { staleSamples } = this;
    const { size } = this.mode.mdct;
    const known = !fast && staleSamples[0] === 0;
    staleSamples[0] = fast ? HISTORY + size : Math.max(0, staleSamples[0] - size);
    return known;
  }

  /**
   * Sets the lag and strengths at the default effort. To save CPU, the frame after a successful search only refines
   * its lag, and after `patience` frames without prediction the search pauses.
   */
  private searchPrediction(signals: readonly HeapFloats[], history: History): void {
    const { mode, misses, freshLag } = this;
    const { synthesis } = this.reconstruction;
    const { patience } = mode.tables;
    const pause = mode.tables.searchPause[mode.resolution];
    if (misses[0] <= patience) {
      recallPast(mode, history);
      prepareLagSearch(mode, signals);
      const maxLag = mode.tables.maxLag[mode.resolution];
      frame.lag = refineLag(mode, freshLag[0] > 0 ? freshLag[0] >> 1 : coarseLag(mode, maxLag, maxLag - MIN_LAG));
      predict(mode, synthesis);
      if (chooseStrengths(mode) > -mode.tables.predictionPrice[mode.resolution] * BIT) frame.lag = 0;
    }
    freshLag[0] = freshLag[0] > 0 ? 0 : frame.lag;
    misses[0] = frame.lag > 0 ? 0 : misses[0] < patience + pause ? misses[0] + 1 : patience;
  }
}

class PlusDecoder implements ProfileDecoder {
  private readonly mode: Mode;
  private readonly reconstruction: Reconstruction;
  private readonly whole: WholeFrameDecoder | undefined;

  constructor(mode: Mode, state: StateArea, synthesis: Synthesis, inStages: boolean) {
    this.mode = mode;
    this.reconstruction = new Reconstruction(mode, state, synthesis);
    this.whole = inStages ? undefined : new WholeFrameDecoder(mode, this.reconstruction);
  }

  decode(coder: RangeDecoder, usage: BitUsage, history: History): void {
    if (!this.whole?.decode(coder, usage, history)) this.decodeInStages(coder, usage, history);
  }

  private decodeInStages(coder: RangeDecoder, usage: BitUsage, history: History): void {
    const { mode, reconstruction } = this;

    const kind = codeFrameKind(coder, 0);
    frame.short = kind === SHORT;
    if (kind !== SILENT) reconstruction.begin(coder);
    usage.flags += coder.spent();
    if (kind === SILENT) return reconstruction.addSilence();
    codeLevel(coder);
    usage.coarse += coder.spent();

    codePrediction(coder, mode);
    if (frame.lag > 0) {
      recallPast(mode, history);
      predict(mode, reconstruction.synthesis);
    }
    if (mode.channels > 1) {
      codeAngles(coder, mode);
      if (frame.lag > 0) rotate(mode, frame.prediction);
    }
    usage.flags += coder.spent();

    codeEnvelope(coder, mode);
    shapeSteps(mode);
    readFineness(coder, mode);
    usage.coarse += coder.spent();
    readCoefficients(coder, mode);
    usage.shape += coder.spent();
    estimateEnergies(mode);
    codeRefinements(coder, mode);
    usage.fine += coder.spent();
    reconstruction.finish(true);
  }
}

export interface PlusParts extends ProfileParts {
  modeOf(sampleRate: number, frameSize: number, channels: number): Mode;
}

export interface PlusOptions {
  readonly window?: ProfileParts['window'] | undefined;
  /** Codes every frame stage by stage, for a tool that replaces one of the `kernels`. */
  readonly inStages?: boolean;
}

export function plusProfile(tables: PlusTables, statistics: PlusStatistics, options: PlusOptions = {}): PlusParts {
  const { window = lowDelayWindow, inStages = !hasWholeFrames } = options;
  const modeOf = cached(
    (sampleRate: number, frameSize: number, channels: number) =>
      new Mode(sampleRate, new Mdct(window(frameSize)), channels, tables, statistics),
  );
  return {
    modeOf,
    window,
    createEncoder: ({ sampleRate, frameSize, channels }, state) =>
      new PlusEncoder(modeOf(sampleRate, frameSize, channels), state, inStages),
    createDecoder: ({ sampleRate, frameSize, channels }, state, synthesis) =>
      new PlusDecoder(modeOf(sampleRate, frameSize, channels), state, synthesis, inStages),
  };
}
