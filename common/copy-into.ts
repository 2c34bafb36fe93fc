type Values = Float32Array | Uint8Array;

// eslint-disable-next-line @typescript-eslint/unbound-method -- it is called with its receiver
const { set } = Float32Array.prototype;

/** `target.set(source, at)` for the per-frame path. V8 looks a typed array's methods up anew at each call. */
export const copyInto = (target: Values, source: Values, at = 0): void => set.call(target, source, at);
