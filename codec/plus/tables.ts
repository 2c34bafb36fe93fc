// Trained constants. Curves are given at CURVE_HERTZ; where there are four of a kind, resolutionClass picks one.
// Integer levels are in sixteenths of an octave of amplitude, and integer weights in 64ths.
// All but the last group are part of the bitstream: `npm run train` makes new ones, which would be a new version.

export const PLUS_TABLES = {
  // These decide how a packet is parsed, and are integers.

  /** The narrowest band, in bins. */
  minWidth: [8, 6, 4, 3],
  /** Lags are shorter than this, in samples. */
  maxLag: [1064, 808, 808, 808],
  /** The spacing of the coarse gains, for bands of 4, 8, 16 and 32 bins. */
  cell: [
    [24, 18, 15, 11],
    [24, 16, 15, 11],
    [22, 16, 14, 11],
    [22, 16, 14, 11],
  ],
  /** The second channel's spacing, in sixteenths of the first's. */
  sideCell: 16,
  /** Weights of the last band, the one before and the average: ordinary frames, short or independent ones, sides. */
  fromBelow: [
    [34, 2, 22],
    [44, 0, 14],
    [33, 12, 12],
  ],
  /** The second channel's level that the lowest band expects. */
  sideStart: -18,
  /** How far the residual is expected to lie under the whole, for each strength of prediction. */
  predictionDrop: [0, 9, 27],
  /** The steps over frequency. */
  tilt: [
    [-70, -69, -49, -27, -14, -9, 5, 15, 25, 33, 50, 80],
    [-70, -69, -49, -27, -14, -9, 5, 15, 25, 33, 50, 80],
    [-66, -64, -47, -27, -14, -7, 5, 15, 25, 33, 50, 80],
    [-60, -58, -44, -27, -14, -7, 5, 15, 25, 33, 50, 80],
  ],
  /** Added to the tilt each time that the bits a bin double. */
  richTilt: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
  /** How fast the deviations' mask falls for each Bark upwards, and downwards. */
  rise: 14,
  fall: 28,
  /** How far a step follows that mask and its own band: in ordinary, short and independent frames. */
  followMask: [14, 20, 36],
  followOwn: [-2, 6, 4],
  /** Added to the step, for each strength of prediction. */
  predictionStep: [0, 2, 2],
  /** Added to the second channel's step; and how far that follows its level, near the centre and near one side. */
  sideStep: 2,
  sideFollow: [18, 22],
  /** A segment's claim on a refining bit: by frequency, less for a class far from the peak, less after each bit. */
  claim: [-5, 0, -10, -12, -25, -30, -28, -13, 8, 8, 18, 15],
  claimPeak: 4,
  claimByClass: 3,
  claimByStrength: 9,
  claimOfSide: 26,
  claimDrop: 60,

  // These shape the decoded signal.

  /** The usual level of a bin. */
  meanLevel: [48, 41, 25, 15, 13, 10, 0, -11, -24, -30, -42, -60],
  /** How much of each frame the memory of band levels takes in, and how much of that memory is expected again. */
  levelRate: [0.6, 0.5, 0.3, 0.18],
  memory: [0.73, 0.73, 0.75, 0.75],
  sideMemory: 0.3,
  /** The share of the memory's own mask in that, and the mask's slopes in octaves a Bark. */
  memoryMask: 0.36,
  memoryRise: 0.85,
  memoryFall: 0.65,
  /** The memory of bins, in 256ths: its rate, the weight of a neighbour, and what is added to a relative power. */
  detailRate: [64, 48, 28, 16],
  detailBlur: 56,
  detailFloor: 4,
  /** For each strength, the share of the prediction. */
  predictionShare: [0, 0.5, 0.84],
  /** The power of the quantiser's error, in steps squared, and for each strength how much of it is lost energy. */
  distortion: 0.28,
  lostShare: [0.8, 0.55, 0.9],
  /** How uncertain an energy is made by the quantiser's error, by the coarse gain's cell, and by what is missing. */
  errorDoubt: 0.24,
  cellDoubt: 0.4,
  missingDoubt: 1,
  /** How far a refining bit moves an energy, in doubts, and what is left of the doubt. */
  refinement: 0.68,
  refinementDecay: 0.75,
  /** A shape's energy is raised by at most this factor. Noise gives the rest. */
  maxBoost: 1.9,

  // Only the encoder uses these.

  /** The rise in energy within a frame that selects short blocks, and the share of it that `attack` evens out. */
  transientRatio: [16, 16, 16, 16],
  attackShare: 0.4,
  /** Each band's weight in the frame's level, over that of the band below. */
  levelFocus: 0.85,
  /** What a bit is worth in squared error: for coefficients (in 256ths), coarse gains and angles. */
  rateWeight: 70,
  levelRateWeight: 8,
  angleRateWeight: 1.2,
  /** How fast a band's direction may move. */
  angleRate: 0.27,
  /** How much the coming noise counts in the search for a lag, and in the choice of strengths. */
  searchNoise: 1,
  predictionNoise: 0.25,
  /** How much less the shortest lags count. */
  shortLagPenalty: 0.13,
  /** How much the bits that prediction saves count, and how many they must be. */
  predictionWorth: 1.1,
  predictionPrice: [20, 20, 16, 14],
  /** After this many frames without prediction, the search rests for this many between tries. */
  patience: 3,
  rest: 2,
  /** The bits to leave for refinement in stereo (¾ in mono), and how many times that are left before another search is made. */
  spareBits: [16, 14, 11, 8],
  tolerance: 2.5,
};

export type PlusTables = typeof PLUS_TABLES;
