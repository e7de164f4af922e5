// What is drawn over the picture: the alkane band, the markers, the peaks and their names.
// A spot is {peak, x, y}, in the pixels of the frame. A style is ON_PLANE or ON_PAPER.

import { clamp } from "./dom.js";
import { INK } from "./frame.js";
import { placeLabels } from "./labels.js";
import { isProvisional } from "./run.js";

export const ON_PLANE = {
  ink: "#ffffff",
  halo: "#100c38",
  mark: "#ffb45e",
  dot: "#ff5c7a",
  region: "#7dffc4",
};
export const ON_PAPER = { ink: INK, halo: "#ffffff", mark: "#007a59", dot: INK, region: "#0072b2" };
const BAND_STEPS = 12; // between two rungs
const LONGEST_NAME = 40;
const MOST_NAMES_TRIED = 200;
const FEW_SPOTS = 40;
/** The least and the most that names keep clear on each side of a peak. */
const CLEAR_REM = [0.45, 2.5];

export function drawMarks(frame, style, projection, scales, spots) {
  const size = (spots.length > 400 ? 0.12 : 0.2) * frame.rem;
  frame.context.fillStyle = style.dot;
  for (const { x, y } of spots) frame.context.fillRect(x - size / 2, y - size / 2, size, size);
  if (!scales || projection.kind === "trace") return;
  drawBand(frame, style, projection, scales.ladder);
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

function drawBand(frame, style, projection, ladder) {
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
  frame.line(xs, ys, style.mark, 0.08, [0.4, 0.3]);
}

/** A region with no `t2_s` is a stretch. */
export function drawRegions(frame, style, projection, regions) {
  for (const { name, t1_s, t2_s } of regions) {
    if (t2_s && projection.kind === "trace") continue;
    const [xs, ys] = t2_s ? polygonOf(projection, t1_s, t2_s) : stretchOf(frame, projection, t1_s);
    frame.line(xs, ys, style.halo, 0.2);
    frame.line(xs, ys, style.region, 0.1);
    const seen = xs.map((x, n) => [frame.x(x), frame.y(ys[n])]).filter((at) => frame.holds(...at));
    const [corner] = seen.sort((a, b) => a[0] + a[1] - b[0] - b[1]);
    if (!corner) continue;
    const y = Math.max(corner[1] - 0.6 * frame.rem, 0.8 * frame.rem);
    frame.text(name, corner[0] + 0.2 * frame.rem, y, "left", style.region);
  }
}

function polygonOf(projection, t1s, t2s) {
  const halfway = (projection.home.y[1] - projection.home.y[0]) / 2;
  const places = [...t1s.keys(), 0].map((n) => projection.place({ t1_s: t1s[n], t2_s: t2s[n] }));
  const crosses = (n) => n > 0 && Math.abs(places[n][1] - places[n - 1][1]) > halfway;
  return [places.map(([x]) => x), places.map(([, y], n) => (crosses(n) ? NaN : y))];
}

function stretchOf(frame, projection, ends) {
  const across = (t1_s) => projection.place({ t1_s, t2_s: projection.window?.(t1_s)[0] ?? 0 })[0];
  const [[from, to], low, high] = [ends.map(across), frame.yAt(frame.height), frame.yAt(1)];
  return [
    [from, from, to, to],
    [low, high, high, low],
  ];
}

/** Above `y` the plane repeats. It is dimmed there, except around the peaks that belong there. */
export function drawRepeat(frame, style, y, spots, redraw) {
  const { context, rem } = frame;
  context.fillStyle = `${style.halo}d8`;
  context.fillRect(0, 0, frame.width, frame.y(y));
  const around = new Path2D();
  for (const spot of spots)
    around.roundRect(spot.x - rem, spot.y - 1.6 * rem, 2 * rem, 3.2 * rem, rem);
  context.save();
  context.clip(around);
  redraw();
  context.restore();
  frame.line(frame.xRange, [y, y], `${style.ink}88`, 0.06, [0.15, 0.3]);
  frame.text(
    "wrapped: more than one period",
    0.4 * frame.rem,
    frame.y(y) - 0.7 * frame.rem,
    "left",
    `${style.ink}bb`,
  );
}

export function drawChosen(frame, style, { x, y }) {
  const ring = new Path2D();
  ring.arc(x, y, 0.85 * frame.rem, 0, 2 * Math.PI);
  frame.stroke(ring, style.halo, 0.35);
  frame.stroke(ring, style.ink, 0.15);
}

/** What a peak covers in the plane. Its widths at half height reach from its apex to its foot. */
export function footprint(frame, projection, { peak, x, y }) {
  const { t1_s, t2_s, width1_s, width2_s } = peak;
  const kept = (pixels) => clamp(Math.abs(pixels) || 0, ...CLEAR_REM.map((rem) => rem * frame.rem));
  if (projection.kind === "trace") return { x, y, w: kept(0), h: kept(0) };
  const [across] = projection.place({ t1_s: t1_s + (width1_s ?? 0), t2_s });
  // Above or below, whichever does not cross the seam.
  const heights = [1, -1].map((sign) => {
    const [, up] = projection.place({ t1_s, t2_s: t2_s + sign * (width2_s ?? 0) });
    return kept(frame.y(up) - y);
  });
  return { x, y, w: kept(frame.x(across) - x), h: Math.min(...heights) };
}

/** The tallest first. Unnamed peaks show their ids once few are in view. */
export function worthNaming(spots) {
  const named = spots.filter(({ peak }) => peak.name || spots.length <= FEW_SPOTS);
  const rank = ({ peak }) => Number(Boolean(peak.name));
  return named.sort((a, b) => rank(b) - rank(a) || b.peak.height - a.peak.height);
}

/** As many as fit, the first ones first, off the boxes of the `peaks` and of the `trace`. */
export function drawNames(frame, style, named, chosen, peaks, trace) {
  const { context, rem } = frame;
  const wanted = named.slice(0, MOST_NAMES_TRIED).map((spot) => {
    const text = textOf(spot.peak);
    return { ...spot, text, width: context.measureText(text).width, chosen: spot.peak === chosen };
  });
  const labels = placeLabels(frame, wanted, peaks, trace);
  const leaders = new Path2D();
  for (const { x, y, line } of labels) {
    leaders.moveTo(x, y);
    leaders.lineTo(x + 2 * line.w, y + 2 * line.h);
  }
  frame.stroke(leaders, `${style.ink}b0`, 0.06);
  Object.assign(context, { strokeStyle: style.halo, lineWidth: 0.22 * rem });
  Object.assign(context, { textAlign: "center", textBaseline: "middle", fillStyle: style.ink });
  for (const { peak, text, box } of labels) {
    context.strokeText(text, box.x, box.y);
    context.fillText(text, box.x, box.y);
    if (peak.name && isProvisional(peak)) underline(context, box, rem);
  }
}

function textOf({ name, id, ofB }) {
  const text = name?.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME - 1)}…` : (name ?? id);
  return ofB ? `${text} (B)` : `${text}`;
}

/** Dotted, as in the table. */
function underline(context, { x, y, w, h }, rem) {
  const dot = 0.1 * rem;
  for (let at = x - w + dot; at < x + w - dot; at += 3 * dot)
    context.fillRect(at, y + h - dot, dot, dot);
}
