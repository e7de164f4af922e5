// A pair of axes on a canvas, measured in CSS pixels.

import { remPx } from "./dom.js";

export const INK = "#30363d";

export function roundTicks([low, high], about) {
  const rough = (high - low) / about;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough * 0.8);
  const ticks = [];
  for (let n = Math.ceil(low / step); n * step <= high && ticks.length < 50; n++) {
    ticks.push([n * step, tickText(n * step)]);
  }
  return ticks;
}

export function tickText(value) {
  const [rounded, size] = [Number(value.toPrecision(9)), Math.abs(value)];
  const long = size >= 1e5 || (size > 0 && size < 1e-4);
  return long ? rounded.toExponential().replace("e+", "e") : String(rounded);
}

/** A range that holds every number of the lists, with margins that are shares of it. */
export function span(lists, below = 0.04, above = 0.06) {
  let [low, high] = [Infinity, -Infinity];
  for (const list of lists) {
    for (const value of list) {
      if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
  }
  if (low > high) return [0, 1];
  if (low === high) return [low - (Math.abs(low) || 1), high + (Math.abs(high) || 1)];
  return [low - below * (high - low), high + above * (high - low)];
}

export class Frame {
  /** Clears the canvas. The margins are top, right, bottom and left, in rem. */
  constructor(canvas, xRange, yRange, margins = [0.5, 1, 2.7, 4.8]) {
    const [ratio, rem] = [devicePixelRatio, remPx()];
    const [top, right, bottom, left] = margins.map((margin) => Math.round(margin * rem));
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = [Math.round(width * ratio), Math.round(height * ratio)];
    Object.assign(this, { xRange, yRange, rem, top, left });
    this.width = Math.max(width - left - right, 1);
    this.height = Math.max(height - top - bottom, 1);
    this.context = canvas.getContext("2d");
    this.context.setTransform(ratio, 0, 0, ratio, left * ratio, top * ratio);
    this.context.font = `${0.85 * rem}px ${getComputedStyle(canvas).fontFamily}`;
    this.context.lineJoin = "round";
  }

  x = (value) => ((value - this.xRange[0]) / (this.xRange[1] - this.xRange[0])) * this.width;
  y = (value) => ((this.yRange[1] - value) / (this.yRange[1] - this.yRange[0])) * this.height;
  xAt = (pixel) => this.xRange[0] + (pixel / this.width) * (this.xRange[1] - this.xRange[0]);
  yAt = (pixel) => this.yRange[1] - (pixel / this.height) * (this.yRange[1] - this.yRange[0]);
  holds = (x, y) => x >= 0 && x <= this.width && y >= 0 && y <= this.height;

  clipped(draw) {
    this.context.save();
    this.context.beginPath();
    this.context.rect(0, 0, this.width, this.height);
    this.context.clip();
    draw();
    this.context.restore();
  }

  /** A value that is no number breaks the line. Width and dashes are in rem. */
  line(xs, ys, colour, width = 0.1, dashes = []) {
    const path = new Path2D();
    let down = false;
    xs.forEach((x, index) => {
      const known = Number.isFinite(x) && Number.isFinite(ys[index]);
      if (known) path[down ? "lineTo" : "moveTo"](this.x(x), this.y(ys[index]));
      down = known;
    });
    this.stroke(path, colour, width, dashes);
  }

  stroke(path, colour, width = 0.08, dashes = []) {
    Object.assign(this.context, { strokeStyle: colour, lineWidth: width * this.rem });
    this.context.setLineDash(dashes.map((dash) => dash * this.rem));
    this.context.stroke(path);
    this.context.setLineDash([]);
  }

  dots(xs, ys, colour, size) {
    const side = size * this.rem;
    this.context.fillStyle = colour;
    xs.forEach((x, index) => {
      if (ys[index] == null) return;
      this.context.fillRect(this.x(x) - side / 2, this.y(ys[index]) - side / 2, side, side);
    });
  }

  text(text, x, y, align = "center", colour = INK) {
    Object.assign(this.context, { textAlign: align, textBaseline: "middle", fillStyle: colour });
    this.context.fillText(text, x, y);
  }

  upright(text, x) {
    this.context.save();
    this.context.rotate(-Math.PI / 2);
    this.text(text, -this.height / 2, x);
    this.context.restore();
  }

  /** Ticks in minutes, for an x in seconds. */
  minuteTicks() {
    const range = this.xRange.map((seconds) => seconds / 60);
    return roundTicks(range, this.width / (6 * this.rem)).map(([at, text]) => [60 * at, text]);
  }

  axes(xLabel, yLabel, xTicks = roundTicks(this.xRange, this.width / (6 * this.rem))) {
    const { width, height, rem } = this;
    const path = new Path2D();
    path.rect(0, 0, width, height);
    for (const [value, text] of xTicks) {
      path.rect(this.x(value), height, 0, 0.3 * rem);
      this.text(text, this.x(value), height + 0.9 * rem);
    }
    for (const [value, text] of roundTicks(this.yRange, Math.max(height / (3.5 * rem), 3))) {
      path.rect(0, this.y(value), -0.3 * rem, 0);
      this.text(text, -0.45 * rem, this.y(value), "right");
    }
    this.stroke(path, INK, 0.06);
    this.text(xLabel, width / 2, height + 2 * rem);
    this.upright(yLabel, 0.6 * rem - this.left);
  }
}
