/**
 * An audio worklet, `gap-meter`, for a steady tone of amplitude 0.2 or more. It posts running totals of its blocks:
 * `all`, and those `missing`, in which the tone has under half that amplitude.
 */
export const GAP_METER = `
  registerProcessor('gap-meter', class extends AudioWorkletProcessor {
    blocks = { all: 0, missing: 0 };
    process([[samples = [0]]]) {
      let energy = 0;
      for (const sample of samples) energy += sample * sample;
      if (Math.sqrt((2 * energy) / samples.length) < 0.1) this.blocks.missing++;
      if (++this.blocks.all % 32 === 0) this.port.postMessage(this.blocks);
      return true;
    }
  });`;
