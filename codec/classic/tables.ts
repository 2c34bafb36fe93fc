// Trained constants. Curves are given at CURVE_HERTZ; where there are four, resolutionClass picks one.
// They are part of the bitstream: `npm run train` makes new ones, which would be a new version.

export const CLASSIC_TABLES = {
  /** Mean log2 amplitude of a bin, in sixteenths. */
  meanLevel: [-80, -85, -103, -102, -126, -120, -132, -132, -147, -155, -171, -197],
  /** Laplace decays of the coarse energy, in 256ths: predicted packets, independent ones, second channels. */
  decay: [
    [99, 96, 94, 82, 99, 93, 61, 36, 46, 44, 57, 45],
    [177, 122, 109, 112, 74, 78, 66, 64, 70, 55, 90, 93],
    [88, 81, 96, 95, 126, 109, 114, 90, 83, 58, 51, 63],
  ],
  /** Bits a bin in 64ths, before the level that fills the packet is added. */
  allocation: [
    [484, 419, 356, 294, 257, 213, 191, 132, 132, 101, 85, 37],
    [512, 462, 425, 352, 289, 233, 206, 139, 131, 95, 92, 16],
    [537, 479, 420, 339, 265, 202, 175, 99, 103, 43, 30, -48],
    [536, 522, 486, 423, 341, 265, 227, 162, 129, 77, 51, -17],
  ],
  /** How fast each band's share follows that level, in 64ths. */
  slope: [52, 50, 44, 56, 62, 71, 61, 54, 45, 49, 53, 63],
  /** Fine energy gets B/N + ½·log2 N less this many sixteenths of a band's B bits. */
  fineOffset: 29,
  /** The stereo angle gets this many sixteenths of a bit less than fine energy would. */
  angleOffset: -3,
  /** How strongly the bits of a stereo band follow the ratio of mid to side, in sixteenths. */
  sideSlope: 14,
  /** Encoder only: the rise in energy within a frame that selects short blocks. */
  transientRatio: 20,
};

export type ClassicTables = typeof CLASSIC_TABLES;
