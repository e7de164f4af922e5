// The plane in colour. Where a pixel covers several points it shows the highest, so that no peak
// vanishes on zooming out.

import { clamp } from "./dom.js";
import { INK, roundTicks, tickText } from "./frame.js";

// From dark to light like viridis, so that the order needs no colour vision.
const STOPS = [
  [16, 12, 56],
  [62, 50, 133],
  [49, 104, 142],
  [33, 145, 140],
  [53, 183, 121],
  [144, 215, 67],
  [253, 231, 37],
  [255, 255, 220],
];
const NO_DATA = [150, 155, 165];
const TOP_SHADE = 255; // and 0 stands for no data
const MOST_PIXELS = [1800, 800];
const FLOOR_SIGMAS = 2.5;
const MOST_DECADES = 4;

const PALETTE = new Uint32Array(
  Uint8Array.from(Array.from({ length: TOP_SHADE + 1 }, (_, n) => [...rgb(n), 255]).flat()).buffer,
);

function rgb(shade) {
  if (shade === 0) return NO_DATA;
  const along = ((shade - 1) / (TOP_SHADE - 1)) * (STOPS.length - 1);
  const stop = Math.min(Math.floor(along), STOPS.length - 2);
  return STOPS[stop].map((low, part) => low + (STOPS[stop + 1][part] - low) * (along - stop));
}

/** One scale for all the runs, so that equal colours are equal signals. `gain` is in decades. */
export function colourScale(runs, log, gain) {
  const levels = runs.map((run) => run.levels());
  const most = (key) => Math.max(...levels.map((each) => each[key]));
  const floor = Math.max(FLOOR_SIGMAS * most("noise"), (most("top") || 1) / 10 ** MOST_DECADES);
  const top = Math.max(most(log ? "top" : "usual"), 10 * floor) / 10 ** gain;
  return { log, floor: log ? Math.min(floor, top / 3) : 0, top };
}

function shareOf(value, { log, floor, top }) {
  if (value <= floor) return 0;
  return log ? Math.log(value / floor) / Math.log(top / floor) : value / top;
}

export class Heatmap {
  #canvas = document.createElement("canvas");
  #shades = null;
  #shaded = "";
  #painted = "";

  draw(frame, run, projection, scale) {
    const shaded = JSON.stringify([run.id, run.version, scale]);
    if (shaded !== this.#shaded) this.#shades = shadesOf(run, scale);
    const { xRange, yRange, width, height } = frame;
    const view = [xRange, yRange, width, height, projection.home];
    const painted = JSON.stringify([
      shaded,
      view,
      projection.kind === "indices" && run.peakVersion,
    ]);
    if (painted !== this.#painted) this.#paint(frame, run, projection);
    [this.#shaded, this.#painted] = [shaded, painted];
    frame.context.drawImage(this.#canvas, 0, 0, width, height);
  }

  #paint(frame, run, projection) {
    const { first_s, length_s, points } = run.about.extent;
    const width = (this.#canvas.width = Math.min(Math.ceil(frame.width), MOST_PIXELS[0]));
    const height = (this.#canvas.height = Math.min(Math.ceil(frame.height), MOST_PIXELS[1]));
    const image = new ImageData(width, height);
    const pixels = new Uint32Array(image.data.buffer).fill(PALETTE[0]);
    const t1At = (column) => projection.t1At(frame.xAt((column / width) * frame.width));
    const toPoint = (t2) => (t2 / length_s) * points;
    for (let column = 0; column < width; column++) {
      const t1 = t1At(column + 0.5);
      const [from, to] = [column, column + 1].map((edge) => (t1At(edge) - first_s) / length_s);
      const [first, last] = projection.window(t1).map((t2) => Math.round(toPoint(t2)));
      const line = columnAt(this.#shades, points, from, to, first, last);
      const [bottom, top] = frame.yRange.map((y) => toPoint(projection.t2At(t1, y)) - first);
      const step = (top - bottom) / height;
      for (let row = 0; row < height; row++) {
        const shade = shadeAt(line, top - (row + 1) * step, top - row * step);
        pixels[row * width + column] = PALETTE[shade];
      }
    }
    this.#canvas.getContext("2d").putImageData(image, 0, 0);
  }
}

/** The whole run end to end, so that a t2 beyond the period reads on into the next modulation. */
function shadesOf(run, scale) {
  const { points } = run.about.extent;
  const shades = new Uint8Array(run.columns.length * points);
  run.columns.forEach((values, column) => {
    for (let point = 0; point < points; point++) {
      if (Number.isNaN(values[point])) continue;
      const share = Math.min(shareOf(values[point], scale), 1);
      shades[column * points + point] = 1 + share * (TOP_SHADE - 1);
    }
  });
  return shades;
}

/** The points `first` to `last` of the modulations `from` to `to`, which need not be whole. */
function columnAt(shades, points, from, to, first, last) {
  const line = new Uint8Array(Math.max(last - first, 0));
  const read = (index) => (index >= 0 && index < shades.length ? shades[index] : 0);
  if (to - from < 1) {
    const left = Math.floor((from + to) / 2);
    const [start, share] = [left * points + first, (from + to) / 2 - left];
    for (let at = 0; at < line.length; at++) {
      line[at] = blend(read(start + at), read(start + points + at), share);
    }
    return line;
  }
  const end = Math.min(to, shades.length / points);
  for (let column = Math.max(Math.ceil(from), 0); column < end; column++) {
    const start = column * points + first;
    for (let at = 0; at < line.length; at++) line[at] = Math.max(line[at], read(start + at));
  }
  return line;
}

function shadeAt(line, from, to) {
  const middle = (from + to) / 2;
  if (middle < -1 || middle > line.length + 1 || !line.length) return 0;
  const last = line.length - 1;
  if (to - from < 1) {
    const below = clamp(Math.floor(middle), 0, last);
    return blend(line[below], line[Math.min(below + 1, last)], clamp(middle - below, 0, 1));
  }
  let shade = line[clamp(Math.round(middle), 0, last)];
  for (let at = Math.max(Math.ceil(from), 0); at < to && at <= last; at++) {
    if (line[at] > shade) shade = line[at];
  }
  return shade;
}

/** The edge of a gap stays sharp. */
function blend(a, b, share) {
  if (a && b) return (a + (b - a) * share + 0.5) | 0;
  return share < 0.5 ? a : b;
}

export function drawColourBar(frame, scale, label) {
  const { context, rem, height } = frame;
  const left = frame.width + 0.5 * rem;
  const gradient = context.createLinearGradient(0, height, 0, 0);
  STOPS.forEach((stop, n) => gradient.addColorStop(n / (STOPS.length - 1), `rgb(${stop})`));
  context.fillStyle = gradient;
  context.fillRect(left, 0, 0.7 * rem, height);
  for (const [value, text] of scale.log ? decades(scale) : roundTicks([0, scale.top], 4)) {
    frame.text(text, left + 0.9 * rem, (1 - shareOf(value, scale)) * height, "left", INK);
  }
  frame.upright(label, left + 4.7 * rem);
}

function decades({ floor, top }) {
  const ticks = [];
  for (let power = Math.floor(Math.log10(floor)); 10 ** power <= top; power++) {
    for (const factor of top / floor > 300 ? [1] : [1, 3]) ticks.push(factor * 10 ** power);
  }
  return ticks.filter((tick) => tick >= floor && tick <= top).map((tick) => [tick, tickText(tick)]);
}
