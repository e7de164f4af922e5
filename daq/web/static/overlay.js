// What is drawn over the picture: the alkane band, the markers, the peaks and their names.
// A spot is {peak, x, y}, in the pixels of the frame.

import { INK } from "./frame.js";
import { isProvisional } from "./run.js";

const ON_PLANE = { ink: "#fff", halo: "#100c38", mark: "#ffb45e" };
const ON_PAPER = { ink: INK, halo: "#fff", mark: "#d55e00" };
const BAND_STEPS = 12; // between two rungs
const LONGEST_NAME = 30;
const MOST_NAMES_TRIED = 400;
const FEW_SPOTS = 40;

const styleOf = (projection) => (projection.kind === "trace" ? ON_PAPER : ON_PLANE);

export function drawMarks(frame, projection, scales, spots) {
  const style = styleOf(projection);
  const size = (spots.length > 400 ? 0.12 : 0.22) * frame.rem;
  frame.context.fillStyle = projection.kind === "trace" ? style.mark : "#ff5c7a";
  for (const { x, y } of spots) frame.context.fillRect(x - size / 2, y - size / 2, size, size);
  if (!scales || projection.kind === "trace") return;
  drawBand(frame, projection, scales.ladder);
  const [path, r] = [new Path2D(), 0.4 * frame.rem];
  const pixels = (marker) => [
    frame.x(projection.place(marker)[0]),
    frame.y(projection.place(marker)[1]),
  ];
  for (const [x, y] of scales.ladder.map(pixels)) path.rect(x - r, y - r, 2 * r, 2 * r);
  for (const [x, y] of scales.polar.map(pixels)) {
    path.addPath(
      new Path2D(
        `M${x},${y - 1.4 * r}l${1.4 * r},${1.4 * r}l${-1.4 * r},${1.4 * r}l${-1.4 * r},${-1.4 * r}z`,
      ),
    );
  }
  frame.stroke(path, style.halo, 0.2);
  frame.stroke(path, style.mark, 0.09);
}

function drawBand(frame, projection, ladder) {
  const [xs, ys] = [[], []];
  const halfway = (projection.home.y[1] - projection.home.y[0]) / 2;
  ladder.slice(1).forEach((next, n) => {
    for (let step = 0; step <= BAND_STEPS; step++) {
      const along = (key) => ladder[n][key] + ((next[key] - ladder[n][key]) * step) / BAND_STEPS;
      const [x, y] = projection.place({ t1_s: along("t1_s"), t2_s: along("t2_s") });
      xs.push(x);
      ys.push(Math.abs(y - ys.at(-1)) > halfway ? NaN : y); // it has crossed the seam
    }
  });
  frame.line(xs, ys, ON_PLANE.mark, 0.08, [0.4, 0.3]);
}

/** Above `y` the plane repeats. It is dimmed there, except around the peaks that belong there. */
export function drawRepeat(frame, y, spots, redraw) {
  const { context, rem } = frame;
  context.fillStyle = `${ON_PLANE.halo}d8`;
  context.fillRect(0, 0, frame.width, frame.y(y));
  const around = new Path2D();
  for (const spot of spots)
    around.roundRect(spot.x - rem, spot.y - 1.6 * rem, 2 * rem, 3.2 * rem, rem);
  context.save();
  context.clip(around);
  redraw();
  context.restore();
  frame.line(frame.xRange, [y, y], "#fff8", 0.06, [0.15, 0.3]);
  frame.text(
    "wrapped: more than one period",
    0.4 * frame.rem,
    frame.y(y) - 0.7 * frame.rem,
    "left",
    "#fffb",
  );
}

export function drawChosen(frame, projection, { x, y }) {
  const ring = new Path2D();
  ring.arc(x, y, 0.85 * frame.rem, 0, 2 * Math.PI);
  frame.stroke(ring, styleOf(projection).halo, 0.35);
  frame.stroke(ring, styleOf(projection).ink, 0.15);
}

/** The tallest first, each where it hides no other. Unnamed peaks show their ids once few are in view. */
export function drawNames(frame, projection, spots, chosen) {
  const { context, rem } = frame;
  const named = spots.filter(
    ({ peak }) => peak.name || peak === chosen || spots.length <= FEW_SPOTS,
  );
  const rank = ({ peak }) => (peak === chosen ? 2 : peak.name ? 1 : 0);
  named.sort((a, b) => rank(b) - rank(a) || b.peak.height - a.peak.height);
  const [taken, style] = [[], styleOf(projection)];
  Object.assign(context, { strokeStyle: style.halo, lineWidth: 0.22 * rem });
  for (const spot of named.slice(0, MOST_NAMES_TRIED)) {
    const { name, id } = spot.peak;
    const text =
      name?.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME - 1)}…` : (name ?? `${id}`);
    const isChosen = spot.peak === chosen;
    const boxes = boxesAround(
      spot,
      context.measureText(text).width,
      rem,
      isChosen ? rem : 0.55 * rem,
    );
    const box = boxes.find((each) => isFree(each, frame, taken, isChosen ? [] : named));
    if (!box) continue;
    taken.push(box);
    Object.assign(context, { textAlign: "left", textBaseline: "middle", fillStyle: style.ink });
    context.strokeText(text, box.left, box.top + rem / 2);
    context.fillText(text, box.left, box.top + rem / 2);
    if (name && isProvisional(spot.peak)) underline(context, box, rem);
  }
}

/** Dotted, as in the table. */
function underline(context, { left, right, bottom }, rem) {
  const dot = 0.1 * rem;
  for (let x = left; x < right - 3; x += 3 * dot) context.fillRect(x, bottom, dot, dot);
}

function boxesAround({ x, y }, width, height, space) {
  const corners = [
    [x - width / 2, y - space - height],
    [x + space, y - height / 2],
    [x - width / 2, y + space],
    [x - space - width, y - height / 2],
  ];
  return corners.map(([left, top]) => ({
    left,
    top,
    right: left + width + 3,
    bottom: top + height,
  }));
}

function isFree({ left, top, right, bottom }, frame, taken, spots) {
  return (
    frame.holds(left, top) &&
    frame.holds(right, bottom) &&
    !taken.some(
      (box) => left < box.right && box.left < right && top < box.bottom && box.top < bottom,
    ) &&
    !spots.some(({ x, y }) => left < x && x < right && top < y && y < bottom)
  );
}
