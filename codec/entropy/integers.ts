// Integers of any size, and symbols that give way when a packet is full.
import { BIT } from './cost.js';
import { type Distribution, PROBABILITY_BITS, symbolCost, toSigned, toSymbol } from './distribution.js';
import type { SymbolCoder } from './range-coder.js';

const LENGTH_BITS = 4;
/** More than any value costs. */
const AMPLE_ROOM = 40 * BIT;

const excessBits = (excess: number): number => 31 - Math.clz32(excess + 1);

/** The most that `codeEscaped` can cost. */
export function escapedCost(value: number, distribution: Distribution): number {
  const escape = distribution.length - 2;
  if (value < escape) return symbolCost(distribution, value);
  return symbolCost(distribution, escape) + (LENGTH_BITS + excessBits(value - escape)) * BIT + 2;
}

/** A number under 2¹⁶ − 1, plus one: its length in bits, then all its bits but the first. */
export function codeExcess(coder: SymbolCoder, excess: number): number {
  const top = 1 << coder.uniform(excessBits(excess), 1 << LENGTH_BITS);
  return top - 1 + coder.uniform(excess + 1 - top, top);
}

/** The distribution's last symbol stands for itself and all above, and the excess follows it. */
function codeEscaped(coder: SymbolCoder, value: number, distribution: Distribution): number {
  const escape = distribution.length - 2;
  const symbol = coder.symbol(Math.min(value, escape), distribution);
  return symbol < escape ? symbol : escape + codeExcess(coder, value - escape);
}

/** A symbol, or 0 at no cost once the packet might have no room for it. */
export function codeIfRoom(coder: SymbolCoder, value: number, distribution: Distribution): number {
  return coder.room() > (PROBABILITY_BITS + 1) * BIT ? coder.symbol(value, distribution) : 0;
}

/** A signed integer. Near the packet's end the encoder moves it towards 0, which is free if not even that fits. */
export function codeSigned(coder: SymbolCoder, value: number, distribution: Distribution): number {
  const room = coder.room();
  let fitting = value;
  if (room < AMPLE_ROOM) {
    if (room < symbolCost(distribution, 0)) return 0;
    while (escapedCost(toSymbol(fitting), distribution) > room) fitting -= Math.sign(fitting);
  }
  return toSigned(codeEscaped(coder, toSymbol(fitting), distribution));
}
