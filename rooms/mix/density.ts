// A mix of many sounds has no one period to predict from, so an encoder that does not search for one loses next to
// nothing. A solo over many open microphones is still one sound.

/** A mix is dense from so many equally loud talkers on, and until it has fewer than the second number. */
const DENSE_FROM = 6;
const SPARSE_BELOW = 5;
/** The weight of one period of housekeeping in a talker's power, which so follows about the last half second. */
const POWER_RATE = 0.2;

export const followPower = (power: number, db: number): number => power + POWER_RATE * (10 ** (db / 10) - power);

export function isDense(talkers: Iterable<{ readonly power: number }>, wasDense: boolean): boolean {
  let sum = 0;
  let squares = 0;
  for (const { power } of talkers) {
    sum += power;
    squares += power * power;
  }
  // For equal powers this is their number, and quiet talkers hardly count.
  return squares > 0 && (sum * sum) / squares >= (wasDense ? SPARSE_BELOW : DENSE_FROM);
}
