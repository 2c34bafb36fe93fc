/** Live figures for metrics. `active` is a gauge; the others only grow. */
export interface TranscodeCounts {
  active: number;
  completed: number;
  /** Ended by an error, a limit, or the client's leaving. */
  failed: number;
  /** Turned away because the server was busy. */
  refused: number;
  bytesIn: number;
  bytesOut: number;
}

export const createTranscodeCounts = (): TranscodeCounts => ({
  active: 0,
  completed: 0,
  failed: 0,
  refused: 0,
  bytesIn: 0,
  bytesOut: 0,
});
