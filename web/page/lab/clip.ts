export const LAB_RATE = 48000;

/** One or two channels at the lab's rate. */
export type Planes = Float32Array<ArrayBuffer>[];

export interface Clip {
  readonly name: string;
  readonly planes: Planes;
}

export const secondsOf = ({ planes }: Clip): number => planes[0].length / LAB_RATE;
