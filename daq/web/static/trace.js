// The unfolded chromatogram.

const MOST_POINTS = 4000;

/** The points between two times; where they are too many, the least and greatest of each bunch. */
export function traceBetween(run, [fromS, toS]) {
  const { first_s, length_s, points } = run.about.extent;
  const stepS = length_s / points;
  const first = Math.max(Math.floor((fromS - first_s) / stepS), 0);
  const end = Math.min(Math.ceil((toS - first_s) / stepS) + 1, run.columns.length * points);
  const bunch = Math.max(Math.ceil((end - first) / MOST_POINTS), 1);
  const [times, values] = [[], []];
  for (let start = first; start < end; start += bunch) {
    let [low, high] = [Infinity, -Infinity];
    for (let index = start; index < start + bunch; index++) {
      const value = run.point(index);
      if (value < low) low = value;
      if (value > high) high = value;
    }
    const time = first_s + (start + (bunch - 1) / 2) * stepS;
    times.push(time, time);
    values.push(low, high);
  }
  return { times, values };
}
