export function sum<T>(items: readonly T[], term: (item: T, index: number) => number): number {
  let total = 0;
  for (let index = 0; index < items.length; index++) total += term(items[index], index);
  return total;
}

/** Remembers a function's results, by the identity of its argument. */
export function remembered<Key, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const known = new Map<Key, Value>();
  return (key) => {
    if (!known.has(key)) known.set(key, compute(key));
    return known.get(key) as Value;
  };
}

/** The least x between `low` and `high` at which `reached` holds, given that it holds from there on. */
export function bisect(low: number, high: number, reached: (x: number) => boolean): number {
  let [below, above] = [low, high];
  for (let step = 0; step < 30; step++) {
    const middle = (below + above) / 2;
    if (reached(middle)) above = middle;
    else below = middle;
  }
  return above;
}
