// How a run's times become the axes of its picture.
//
// Each projection has `labels`, the `home` view, and `place(peak)`, which gives [x, y]. Those of
// a plane also go back: `t1At(x)`, `t2At(t1, y)`, and the `window(t1)` of t2 that is drawn.
// Times are in seconds throughout; only the ticks of the first axis are in minutes.

import { span } from "./frame.js";

const BELOW_THE_BAND = 0.1; // of a period

/** Along a polyline whose xs rise, continued straight beyond its ends. */
function interpolate(x, xs, ys) {
  let [low, high] = [0, xs.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (xs[middle] <= x) low = middle;
    else high = middle;
  }
  return ys[low] + ((x - xs[low]) * (ys[high] - ys[low])) / (xs[high] - xs[low]);
}

export function hasIndices(run) {
  const { scales, period_s } = run.about;
  return Boolean(period_s && scales?.slope && scales.t1_s.length > 1 && scales.band_s[0] != null);
}

export function projectionOf(run, axes, roll) {
  if (!run.about.period_s || axes === "trace") return unfolded(run);
  return axes === "indices" && hasIndices(run) ? indices(run) : seconds(run, roll);
}

function seconds(run, roll) {
  const period = run.about.period_s;
  const window = [roll * period, (roll + 1) * period];
  return {
    kind: "seconds",
    labels: ["First dimension (min)", "Second dimension (s)"],
    home: { x: run.spanS().map((time) => time - period / 2), y: window },
    place({ t1_s, t2_s }) {
      const turns = Math.floor((t2_s - window[0]) / period);
      return [t1_s + turns * period, t2_s - turns * period];
    },
    t1At: (x) => x,
    t2At: (t1, y) => y,
    window: () => window,
  };
}

/** Every peak lies at its own indices, so the plane is unwrapped as far as the peaks reach. */
function indices(run) {
  const { scales, period_s: period } = run.about;
  const band = (t1) => interpolate(t1, scales.t1_s, scales.band_s);
  const index = (t1) => interpolate(t1, scales.t1_s, scales.index);
  const peg2i = (excess) => scales.band_peg2i + scales.slope * excess;
  const peaks = [...run.analytes(), ...scales.ladder];
  const margin = BELOW_THE_BAND * period;
  const excesses = peaks.map((peak) => peak.t2_s - band(peak.t1_s));
  const [low, high] = [Math.min(0, ...excesses) - margin, Math.max(0, ...excesses) + margin];
  const reach = [low, Math.max(high, period / 2)];
  const going = run.about.duration_s && !run.about.outcome ? [run.spanS()[1]] : [];
  const timesS = [...peaks.map((peak) => peak.t1_s), ...going];
  return {
    kind: "indices",
    labels: [scales.name, "PEG-²I"],
    home: { x: span([timesS.map(index)], 0.03, 0.03), y: reach.map(peg2i) },
    place: ({ t1_s, t2_s }) => [index(t1_s), peg2i(t2_s - band(t1_s))],
    t1At: (x) => interpolate(x, scales.index, scales.t1_s),
    t2At: (t1, y) => band(t1) + (y - scales.band_peg2i) / scales.slope,
    window: (t1) => [band(t1) + low, band(t1) + Math.max(high, low + period)],
    /** Above this, the picture repeats what is drawn at its foot. */
    repeatsAt: peg2i(low + period),
  };
}

function unfolded(run) {
  const { period_s: period, extent, signal } = run.about;
  return {
    kind: "trace",
    labels: ["Time (min)", signal],
    home: { x: run.spanS(), y: null },
    place({ t1_s, t2_s }, runs = [run]) {
      const release = extent.first_s + Math.round((t1_s - extent.first_s) / period) * period;
      const time = period ? release + t2_s : t1_s;
      const nearest = Math.round(((time - extent.first_s) / extent.length_s) * extent.points);
      return [time, Math.max(...runs.map((each) => each.point(nearest)))];
    },
  };
}
