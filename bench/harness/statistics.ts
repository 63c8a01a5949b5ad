/** The value below which `percent` of `values` lie, interpolated between neighbours. */
export function percentile(values: ArrayLike<number>, percent: number): number {
  const sorted = Float64Array.from(values).sort();
  const position = (sorted.length - 1) * percent / 100;
  const [below, above] = [sorted[Math.floor(position)], sorted[Math.ceil(position)]];
  return below + (above - below) * (position % 1);
}

export function median(values: ArrayLike<number>): number {
  return percentile(values, 50);
}

/** Half the distance between the quartiles, as a share of the median. */
export function spread(values: ArrayLike<number>): number {
  return (percentile(values, 75) - percentile(values, 25)) / 2 / median(values);
}
