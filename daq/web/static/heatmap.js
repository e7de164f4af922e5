// The plane in colour. Where a pixel covers several points it shows the highest, so that no peak
// vanishes on zooming out.

import { TOP_SHADE, shareOf } from "./colours.js";
import { clamp } from "./dom.js";

const MOST_PIXELS = [1800, 800];

export class Heatmap {
  #canvas = document.createElement("canvas");
  #shades = [];
  #shaded = "";
  #painted = "";

  /** Every layer of the colouring has the points of `run`. */
  draw(frame, run, projection, { layers, mix, scale }) {
    const shaded = JSON.stringify([layers.map(([{ id, version }]) => [id, version]), scale]);
    if (shaded !== this.#shaded) this.#shades = layers.map((layer) => shadesOf(...layer, scale));
    const { xRange, yRange, width, height } = frame;
    const view = [xRange, yRange, width, height, projection.home];
    const painted = JSON.stringify([
      shaded,
      view,
      projection.kind === "indices" && run.peakVersion,
    ]);
    if (painted !== this.#painted) this.#paint(frame, run, projection, mix);
    [this.#shaded, this.#painted] = [shaded, painted];
    frame.context.drawImage(this.#canvas, 0, 0, width, height);
  }

  #paint(frame, run, projection, mix) {
    const { first_s, length_s, points } = run.about.extent;
    const width = (this.#canvas.width = Math.min(Math.ceil(frame.width), MOST_PIXELS[0]));
    const height = (this.#canvas.height = Math.min(Math.ceil(frame.height), MOST_PIXELS[1]));
    const image = new ImageData(width, height);
    const pixels = new Uint32Array(image.data.buffer);
    const t1At = (column) => projection.t1At(frame.xAt((column / width) * frame.width));
    const toPoint = (t2) => (t2 / length_s) * points;
    for (let column = 0; column < width; column++) {
      const t1 = t1At(column + 0.5);
      const [from, to] = [column, column + 1].map((edge) => (t1At(edge) - first_s) / length_s);
      const [first, last] = projection.window(t1).map((t2) => Math.round(toPoint(t2)));
      const [line, other] = this.#shades.map((each) =>
        columnAt(each, points, from, to, first, last),
      );
      const [bottom, top] = frame.yRange.map((y) => toPoint(projection.t2At(t1, y)) - first);
      const step = (top - bottom) / height;
      for (let row = 0; row < height; row++) {
        const low = top - (row + 1) * step;
        const second = other && shadeAt(other, low, low + step);
        pixels[row * width + column] = mix(shadeAt(line, low, low + step), second);
      }
    }
    this.#canvas.getContext("2d").putImageData(image, 0, 0);
  }
}

/** The whole run end to end, so that a t2 beyond the period reads on into the next modulation. */
function shadesOf(run, sign, scale) {
  const { points } = run.about.extent;
  const shades = new Uint8Array(run.columns.length * points);
  run.columns.forEach((values, column) => {
    for (let point = 0; point < points; point++) {
      if (Number.isNaN(values[point])) continue;
      const share = Math.min(shareOf(sign * values[point], scale), 1);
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
