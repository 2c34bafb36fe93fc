// Trained constants. Curves are given at CURVE_HERTZ; where there are four of a kind, resolutionClass picks one.
// Integer levels are in sixteenths of an octave of amplitude, and integer weights in 64ths.
// All but the last group are part of the bitstream: `npm run train` makes new ones, which would be a new version.

export const PLUS_TABLES = {
  // These decide how a packet is parsed, and are integers.

  /** The narrowest band, in bins. */
  minWidth: [8, 6, 4, 3],
  /** Lags are shorter than this, in samples. */
  maxLag: [808, 808, 552, 424],
  /** The spacing of the coarse gains, for bands of 4, 8, 16 and 32 bins. */
  cell: [
    [14, 17, 12, 9],
    [22, 15, 11, 12],
    [22, 14, 17, 15],
    [24, 20, 13, 21],
  ],
  /** The second channel's spacing, in sixteenths of the first's. */
  sideCell: 20,
  /** Weights of the last band, the one before and the average: ordinary frames, short or independent ones, sides. */
  fromBelow: [
    [22, 16, 24],
    [40, -20, 18],
    [28, 10, 17],
  ],
  /** The second channel's level that the lowest band expects. */
  sideStart: -20,
  /** How far the residual is expected to lie under the whole, for each strength of prediction. */
  predictionDrop: [0, 8, 17],
  /** The steps over frequency. */
  tilt: [
    [-65, -60, -40, -19, -4, 3, 4, 14, 25, 34, 54, 92],
    [-71, -64, -43, -22, -6, 6, 9, 21, 27, 40, 54, 89],
    [-65, -65, -50, -28, -9, 6, 12, 24, 29, 42, 60, 100],
    [-69, -74, -54, -45, -15, 0, 13, 19, 29, 42, 69, 99],
  ],
  /** Added to the tilt each time that the bits a bin double. */
  richTilt: [2, 4, 4, 3, 1, 0, 0, 1, 1, -2, -9, -16],
  /** How fast the deviations' mask falls for each Bark upwards, and downwards. */
  rise: 16,
  fall: 27,
  /** How far a step follows that mask and its own band: in ordinary, short and independent frames. */
  followMask: [23, 8, 46],
  followOwn: [-2, 6, -4],
  /** Added to the step, for each strength of prediction. */
  predictionStep: [0, 0, 5],
  /** Added to the second channel's step; and how far that follows its level, near the centre and near one side. */
  sideStep: 0,
  sideFollow: [10, 18],
  /** A segment's claim on a refining bit: by frequency, less for a class far from the peak, less after each bit. */
  claim: [-23, -13, -27, -25, -20, -32, -25, -24, 13, 1, 29, 32],
  claimPeak: 7,
  claimByClass: 5,
  claimByStrength: 2,
  claimOfSide: 26,
  claimDrop: 89,

  // These shape the decoded signal.

  /** The usual level of a bin. */
  meanLevel: [42, 34, 16, 7, 10, 8, 2, -6, -18, -20, -37, -61],
  /** How much of each frame the memory of band levels takes in, and how much of that memory is expected again. */
  levelRate: [0.516, 0.36, 0.163, 0.109],
  memory: [0.667, 0.652, 0.676, 0.691],
  sideMemory: 0.129,
  /** The share of the memory's own mask in that, and the mask's slopes in octaves a Bark. */
  memoryMask: 0.25,
  memoryRise: 0.875,
  memoryFall: 0.345,
  /** The memory of bins, in 256ths: its rate, the weight of a neighbour, and what is added to a relative power. */
  detailRate: [65, 46, 32, 41],
  detailBlur: 38,
  detailFloor: 2,
  /** For each strength, the share of the prediction. */
  predictionShare: [0, 0.481, 0.86],
  /** The power of the quantiser's error, in steps squared, and for each strength how much of it is lost energy. */
  distortion: 0.353,
  lostShare: [0.791, 0.77, 0.627],
  /** How uncertain an energy is made by the quantiser's error, by the coarse gain's cell, and by what is missing. */
  errorDoubt: 0.469,
  cellDoubt: 0.38,
  missingDoubt: 1.08,
  /** How far a refining bit moves an energy, in doubts, and what is left of the doubt. */
  refinement: 0.827,
  refinementDecay: 0.692,
  /** A shape's energy is raised by at most this factor. Noise gives the rest. */
  maxBoost: 2.25,

  // Only the encoder uses these.

  /** The rise in energy within a frame that selects short blocks, and the share of it that `attack` evens out. */
  transientRatio: [6.49, 8.99, 7.64, 63.4],
  attackShare: 0.395,
  /** Each band's weight in the frame's level, over that of the band below. */
  levelFocus: 0.944,
  /** What a bit is worth in squared error: for coefficients (in 256ths), coarse gains and angles. */
  rateWeight: 74,
  levelRateWeight: 6.04,
  angleRateWeight: 0.594,
  /** How fast a band's direction may move. */
  angleRate: 0.401,
  /** How much the coming noise counts in the search for a lag, and in the choice of strengths. */
  searchNoise: 1.76,
  predictionNoise: 0.66,
  /** How much less the shortest lags count. */
  shortLagPenalty: 0.031,
  /** How much the bits that prediction saves count, and how many they must be. */
  predictionWorth: 1.5,
  predictionPrice: [22, 21, 20, 18],
  /** After this many frames without prediction, the search rests for this many between tries. */
  patience: 3,
  rest: 2,
  /** The bits to leave for refinement in stereo (¾ in mono), and how many times that are left before another search is made. */
  spareBits: [16, 12, 9, 5],
  tolerance: 2.5,
};

export type PlusTables = typeof PLUS_TABLES;
