// The current mode's numbers and addresses, in the order in which ../../../plus/rules.ts lays them out.
import { modeFields } from './layout';

@unmanaged
class Mode {
  levelFocus: f64 = 0;
  tolerance: f64 = 0;
  size: i32 = 0;
  channels: i32 = 0;
  bins: i32 = 0;
  bandCount: i32 = 0;
  segmentCount: i32 = 0;
  predictedBands: i32 = 0;
  maxLag: i32 = 0;
  deviationEscape: i32 = 0;
  finenessEscape: i32 = 0;
  detailBlur: i32 = 0;
  detailFloor: i32 = 0;
  detailRate: i32 = 0;
  transientRatio: i32 = 0;
  rateWeight: i32 = 0;
  spareBits: i32 = 0;
  window: usize = 0;
  bandEdges: usize = 0;
  edges: usize = 0;
  order: usize = 0;
  counts: usize = 0;
  rates: usize = 0;
  meanCosts: usize = 0;
  dependentOdds: usize = 0;
  predictedOdds: usize = 0;
  strengthOdds: usize = 0;
  angleOdds: usize = 0;
  deviationOdds: usize = 0;
  anySideOdds: usize = 0;
  anyCoefficientsOdds: usize = 0;
  finenessOdds: usize = 0;
}

export function currentMode(): Mode {
  return changetype<Mode>(modeFields);
}
