// Trained constants. Curves are given at CURVE_HERTZ; where there are four, resolutionClass picks one.
// They are part of the bitstream: `npm run train` makes new ones, which would be a new version.

export const CLASSIC_TABLES = {
  /** Mean log2 amplitude of a bin, in sixteenths. */
  meanLevel: [-80, -90, -104, -114, -122, -130, -138, -144, -150, -158, -168, -190],
  /** Laplace decays of the coarse energy, in 256ths: predicted packets, independent ones, second channels. */
  decay: [
    [90, 90, 90, 85, 80, 75, 65, 55, 50, 45, 40, 40],
    [150, 110, 110, 110, 100, 95, 90, 80, 80, 80, 90, 100],
    [70, 70, 70, 70, 70, 65, 55, 45, 40, 35, 30, 30],
  ],
  /** Bits a bin in 64ths, before the level that fills the packet is added. */
  allocation: [
    [470, 420, 370, 325, 285, 240, 190, 145, 110, 75, 45, 0],
    [470, 420, 370, 325, 285, 240, 190, 145, 110, 75, 45, 0],
    [470, 420, 370, 325, 285, 240, 190, 145, 110, 75, 45, 0],
    [470, 420, 370, 325, 285, 240, 190, 145, 110, 75, 45, 0],
  ],
  /** How fast each band's share follows that level, in 64ths. */
  slope: [64, 64, 64, 64, 64, 64, 64, 64, 64, 64, 64, 64],
  /** Fine energy gets B/N + ½·log2 N less this many sixteenths of a band's B bits. */
  fineOffset: 28,
  /** The stereo angle gets this many sixteenths of a bit less than fine energy would. */
  angleOffset: 8,
  /** How strongly the bits of a stereo band follow the ratio of mid to side, in sixteenths. */
  sideSlope: 14,
  /** Encoder only: the rise in energy within a frame that selects short blocks. */
  transientRatio: 20,
};

export type ClassicTables = typeof CLASSIC_TABLES;
