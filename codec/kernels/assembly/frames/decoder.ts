// Twin of the decoder in ../../../plus/profile.ts, for an ordinary frame. A frame with a lag needs the stream's history
// on the heap, so that is fetched between its halves.
import { at } from '../../../../dsp/kernels/assembly/vectors';
import { clear } from '../arrays';
import { readCoefficients } from '../coefficients';
import { codeAngles } from '../envelope';
import { repeat } from '../periods';
import { codeIfRoom, codeSymbol, Reading, room } from '../range-coder';
import { fold, matchTail } from '../transforms';
import { multiply } from '../whitening';
import { codeEnvelope, codeFineness, codePrediction, lag, LONG, runCount, setFineness, setLevel } from './fields';
import * as the from './layout';
import { currentMode } from './mode';
import { expectSpectrum, rebuildSpectra, rotate, synthesise, transform } from './reconstruction';

const HISTORY = 1024;

function noteRoom(part: i32): void {
  store<i32>(at(the.rooms, part), room<Reading>(the.coder));
}

function predict(channel: i32, past: usize, tail: usize): void {
  const mode = currentMode();
  const size = mode.size;
  const next = at(past, HISTORY);
  repeat(next, size >> 1, lag);
  matchTail(tail, at(next, size >> 2), size, mode.window);
  repeat(at(next, size >> 1), size, lag);
  fold(at(next, size >> 2), the.block, size, mode.window);
  transform(the.block, the.block);
  multiply(the.block, the.inverseDetail, at(the.prediction, channel * mode.bins), mode.bins);
}

/** Reads the packet up to its prediction, and returns the lag. -1 if the frame is no ordinary one. */
export function beginDecoding(): i32 {
  if (codeSymbol<Reading>(the.coder, 0, the.kindOdds) != LONG) return -1;
  if (codeIfRoom<Reading>(the.coder, 0, currentMode().dependentOdds) == 0) return -1;
  noteRoom(0);
  setLevel(codeSymbol<Reading>(the.coder, 0, the.levelOdds));
  noteRoom(1);
  codePrediction<Reading>(0);
  return lag;
}

export function finishDecoding(
  firstPast: usize,
  secondPast: usize,
  levels: usize,
  powers: usize,
  tails: usize,
  firstFrame: usize,
  secondFrame: usize,
): void {
  const mode = currentMode();
  expectSpectrum(levels, powers);
  for (let channel = 0; lag > 0 && channel < mode.channels; channel++) {
    predict(channel, channel == 0 ? firstPast : secondPast, at(tails, channel * (mode.size >> 1)));
  }
  if (mode.channels > 1) {
    codeAngles(the.coder, false, mode.angleOdds, mode.bandCount, the.angles);
    if (lag > 0) rotate(the.prediction);
  }
  noteRoom(2);
  setFineness(codeFineness<Reading>(codeEnvelope<Reading>(), false));
  noteRoom(3);
  clear(the.quantised, mode.channels * mode.bins);
  readCoefficients(the.coder, mode.counts, the.runs, runCount, the.quantised, the.work);
  noteRoom(4);
  rebuildSpectra<Reading>(levels, powers);
  synthesise(tails, firstFrame, secondFrame);
}
