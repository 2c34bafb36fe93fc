// Where the arrays are. ../../../plus/whole-frames.ts sets each address once, by its name.
/* eslint-disable prefer-const -- they are set from outside the module */

// Tables, and the space of other kernels.
export let coder: usize = 0;
export let work: usize = 0;
export let twiddles: usize = 0;
export let rotations: usize = 0;
export let rateCosts: usize = 0;
export let stepTable: usize = 0;
export let cosines: usize = 0;
export let sines: usize = 0;
export let kindOdds: usize = 0;
export let levelOdds: usize = 0;

// The current mode's, in ../../../plus/rules.ts.
export let modeFields: usize = 0;
export let widths: usize = 0;
export let shareTable: usize = 0;
export let levelMeans: usize = 0;
export let levelRises: usize = 0;
export let levelFalls: usize = 0;
export let levelWeights: usize = 0;
export let angleWeights: usize = 0;
export let cells: usize = 0;
export let guesses: usize = 0;
export let drops: usize = 0;
export let deviationWeight: usize = 0;
export let ratioRises: usize = 0;
export let ratioFalls: usize = 0;
export let tilts: usize = 0;
export let ratioWeights: usize = 0;
export let cellDoubts: usize = 0;
export let gainWeights: usize = 0;
export let claims: usize = 0;
export let claimWeights: usize = 0;

// The frame's, in ../../../plus/frame.ts.
export let strengths: usize = 0;
export let angles: usize = 0;
export let deviations: usize = 0;
export let ratios: usize = 0;
export let classes: usize = 0;
export let runs: usize = 0;
export let expected: usize = 0;
export let amplitudes: usize = 0;
export let steps: usize = 0;
export let scales: usize = 0;
export let shares: usize = 0;
export let lostShares: usize = 0;
export let detail: usize = 0;
export let inverseDetail: usize = 0;
export let prediction: usize = 0;
export let quantised: usize = 0;
export let energies: usize = 0;
export let doubts: usize = 0;
export let wantedLevels: usize = 0;
export let wantedEnergies: usize = 0;
export let points: usize = 0;

// Those of ../../../plus/analysis.ts.
export let target: usize = 0;
export let crosses: usize = 0;
export let bandEnergies: usize = 0;
export let noises: usize = 0;

// Scratch space.
export let block: usize = 0;
export let firstSpectrum: usize = 0;
export let secondSpectrum: usize = 0;
export let shapes: usize = 0;
export let shapeEnergies: usize = 0;
export let indexEnergies: usize = 0;
export let gains: usize = 0;
export let fillings: usize = 0;
export let ones: usize = 0;
/** The room that a decoded packet had left after each of its parts. */
export let rooms: usize = 0;
