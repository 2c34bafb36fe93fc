/** Puts a value into the first `rank + 1` places of a descending list. False if it is too small for them. */
export function enter(list: Float64Array, rank: number, value: number): boolean {
  if (value <= list[rank]) return false;
  let at = rank;
  for (; at > 0 && list[at - 1] < value; at--) list[at] = list[at - 1];
  list[at] = value;
  return true;
}
