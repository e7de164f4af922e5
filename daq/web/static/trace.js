// The unfolded chromatogram.

import { RUN_COLOURS } from "./colours.js";

const MOST_POINTS = 4000;
const BOX_PX = 6;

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

/** One trace, those of A and B, or their difference in the colour of the run that is higher. */
export function drawTraces(frame, traces, kind) {
  traces.forEach(({ times, values }, n) => {
    const part = (value) => (n ? Math.max(value, 0) : Math.min(value, 0));
    const shown =
      kind === "difference"
        ? values.map((value) => (Number.isFinite(value) ? part(value) : NaN))
        : values;
    frame.line(times, shown, RUN_COLOURS[n] + (n && kind === "overlay" ? "c0" : ""), 0.08);
  });
  if (kind === "difference") frame.line(frame.xRange, [0, 0], "#888", 0.08);
}

/** Boxes that cover a trace, for names to keep clear of. */
export function traceBoxes(frame, { times, values }) {
  const ends = new Map();
  times.forEach((time, n) => {
    if (!Number.isFinite(values[n])) return;
    const column = Math.floor(frame.x(time) / BOX_PX);
    const ys = [values[n], values[n + 1]].filter(Number.isFinite).map(frame.y);
    const [top, bottom] = ends.get(column) ?? [Infinity, -Infinity];
    ends.set(column, [Math.min(top, ...ys), Math.max(bottom, ...ys)]);
  });
  return [...ends].map(([column, [top, bottom]]) => ({
    x: (column + 0.5) * BOX_PX,
    y: (top + bottom) / 2,
    w: BOX_PX / 2,
    h: (bottom - top) / 2,
  }));
}
