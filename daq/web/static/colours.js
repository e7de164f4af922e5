// How signals become colours.
//
// A colouring has `layers`, each a run with the sign by which it is read, and `mix`, which gives
// a pixel from the shade of each layer. `stops` and `ticks` are those of its colour bar.

import { INK, roundTicks, tickText } from "./frame.js";

export const TOP_SHADE = 255; // and 0 stands for no data
/** Okabe and Ito's blue and vermilion, which readers with any common colour blindness tell apart. */
export const RUN_COLOURS = ["#0072b2", "#d55e00"];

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
const WHITE = [255, 255, 255];
const OF_A = [WHITE, [100, 175, 225], [0, 90, 160]];
const OF_B = [WHITE, [250, 165, 90], [190, 70, 0]];
const OF_BOTH = [WHITE, [160, 160, 160], [50, 50, 50]];
const NO_DATA = [150, 155, 165];
const NO_DATA_ON_PAPER = [226, 228, 232];
const FLOOR_SIGMAS = 2.5;
const MOST_DECADES = 4;
/** In the overlay, a run that is higher by this share of the scale has its full colour. */
const CLEAR_LEAD = 0.25;

function along(stops, shade) {
  const place = ((shade - 1) / (TOP_SHADE - 1)) * (stops.length - 1);
  const stop = Math.min(Math.floor(place), stops.length - 2);
  return stops[stop].map((low, part) => low + (stops[stop + 1][part] - low) * (place - stop));
}

/** A `mix` that works out each colour once. */
function remembered(rgb) {
  const pixels = new Uint32Array((TOP_SHADE + 1) ** 2);
  return (a, b = 0) =>
    (pixels[a * (TOP_SHADE + 1) + b] ||= new Uint32Array(
      Uint8Array.from([...rgb(a, b), 255]).buffer,
    )[0]);
}

const mixOne = remembered((shade) => (shade ? along(STOPS, shade) : NO_DATA));
const mixSigns = remembered((a, b) =>
  a ? along(a > b ? OF_A : OF_B, Math.max(a, b)) : NO_DATA_ON_PAPER,
);
const mixRuns = remembered((a, b) => {
  if (!a || !b) return NO_DATA_ON_PAPER;
  const shade = Math.max(a, b);
  const lead = Math.min(Math.abs(a - b) / Math.min(CLEAR_LEAD * TOP_SHADE, shade - 1 || 1), 1);
  const own = along(a > b ? OF_A : OF_B, shade);
  return along(OF_BOTH, shade).map((grey, part) => grey + lead * (own[part] - grey));
});

/** One scale for all the runs, so that equal colours are equal signals. `gain` is in decades. */
export function colourScale(runs, log, gain) {
  const levels = runs.map((run) => run.levels());
  const most = (key) => Math.max(...levels.map((each) => each[key]));
  const floor = Math.max(FLOOR_SIGMAS * most("noise"), (most("top") || 1) / 10 ** MOST_DECADES);
  const top = Math.max(most(log ? "top" : "usual"), 10 * floor) / 10 ** gain;
  return { log, floor: log ? Math.min(floor, top / 3) : 0, top };
}

export function shareOf(value, { log, floor, top }) {
  if (value <= floor) return 0;
  return log ? Math.log(value / floor) / Math.log(top / floor) : value / top;
}

export function oneRun(run, scale) {
  return {
    kind: "run",
    layers: [[run, 1]],
    mix: mixOne,
    scale,
    stops: STOPS,
    ticks: ticksOf(scale),
  };
}

export function overlaid(a, b, scale) {
  const layers = [a, b].map((run) => [run, 1]);
  return { kind: "overlay", layers, mix: mixRuns, scale, stops: OF_BOTH, ticks: ticksOf(scale) };
}

/** `difference` is B less A. */
export function diverging(difference, scale) {
  const half = ticksOf(scale).filter(([share]) => share > 0.1);
  return {
    kind: "difference",
    layers: [-1, 1].map((sign) => [difference, sign]),
    mix: mixSigns,
    scale,
    stops: [...OF_A.slice(1).reverse(), ...OF_B],
    ticks: [
      [0.5, "0"],
      ...half.map(([share, text]) => [0.5 + share / 2, `+${text}`]),
      ...half.map(([share, text]) => [0.5 - share / 2, `−${text}`]),
    ],
  };
}

/** Each is a share of the scale, and its text. */
function ticksOf(scale) {
  const ticks = scale.log ? decades(scale) : roundTicks([0, scale.top], 4);
  return ticks.map(([value, text]) => [shareOf(value, scale), text]);
}

function decades({ floor, top }) {
  const ticks = [];
  for (let power = Math.floor(Math.log10(floor)); 10 ** power <= top; power++) {
    for (const factor of top / floor > 300 ? [1] : [1, 3]) ticks.push(factor * 10 ** power);
  }
  return ticks.filter((tick) => tick >= floor && tick <= top).map((tick) => [tick, tickText(tick)]);
}

export function drawColourBar(frame, { stops, ticks }, label) {
  const { context, rem, height } = frame;
  const left = frame.width + 0.5 * rem;
  const gradient = context.createLinearGradient(0, height, 0, 0);
  stops.forEach((stop, n) => gradient.addColorStop(n / (stops.length - 1), `rgb(${stop})`));
  context.fillStyle = gradient;
  context.fillRect(left, 0, 0.7 * rem, height);
  for (const [share, text] of ticks)
    frame.text(text, left + 0.9 * rem, (1 - share) * height, "left", INK);
  frame.upright(label, left + 4.9 * rem);
}
