// Small tools for numbers and lists.

export const clamp = (value: number, low: number, high: number) => Math.max(low, Math.min(high, value));
export const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);
export const range = (length: number) => Array.from({ length }, (_, at) => at);

/** The first of `items` to have the lowest score, if that is below `limit`. */
export function lowest<T>(items: Iterable<T>, scoreOf: (item: T) => number, limit = Infinity): T | undefined {
  let best: T | undefined;
  for (const item of items) {
    const score = scoreOf(item);
    if (score < limit) [best, limit] = [item, score];
  }
  return best;
}

/** Gives a function that keeps what `make` made under each name, until its `key` changes. */
export function memory() {
  const kept = new Map<string, { key: string; made: unknown }>();
  return <T>(name: string, key: unknown[], make: () => T): T => {
    if (kept.get(name)?.key !== key.join()) kept.set(name, { key: key.join(), made: make() });
    return kept.get(name)?.made as T;
  };
}
