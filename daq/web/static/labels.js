// Where names go: each at the end of a leader line, where it hides no peak and no other name.
// A box is {x, y, w, h}: its centre and half its sides. For a line, w and h lead to its end.

import { clamp } from "./dom.js";

/** The lengths of line that are tried. */
const NEAR_REM = [0.9, 1.7, 2.6];
const FAR_REM = [3.6, 4.8, 6.2];
const APEX_REM = 0.4;
const DIRECTIONS = [90, 270, 0, 180, 60, 120, 300, 240, 30, 150, 330, 210].map((degrees) => [
  Math.cos((degrees * Math.PI) / 180),
  -Math.sin((degrees * Math.PI) / 180),
]);

const overlap = (a, b) =>
  Math.abs(a.x - b.x) < Math.abs(a.w) + b.w && Math.abs(a.y - b.y) < Math.abs(a.h) + b.h;

const crosses = (line, box) =>
  overlap(line, box) &&
  Math.abs(line.w * (line.y - box.y) - line.h * (line.x - box.x)) <
    box.w * Math.abs(line.h) + box.h * Math.abs(line.w);

function linesCross(a, b) {
  const turn = Math.abs(a.w * b.h - a.h * b.w);
  return [a, b].every(({ w, h }) => Math.abs(w * (b.y - a.y) - h * (b.x - a.x)) < turn);
}

/**
 * `wanted` are {x, y, width}, the most important first. `peaks` and `trace` are boxes to keep
 * clear. Gives those that fit, each with its `box` and `line`. One that is `chosen` always fits.
 */
export function placeLabels(frame, wanted, peaks, trace) {
  const placed = new Map();
  // Short lines first, so that a long one does not take the place beside another peak.
  for (const reaches of [NEAR_REM, FAR_REM]) {
    for (const label of wanted.filter((each) => !placed.has(each))) {
      const lengths = label.chosen ? [...NEAR_REM.slice(1), ...FAR_REM] : reaches;
      const place = placeOf(frame, label, lengths, peaks, trace, [...placed.values()]);
      if (place) placed.set(label, { ...label, ...place });
    }
  }
  return [...placed.values()];
}

function placeOf(frame, label, lengths, peaks, trace, placed) {
  const [{ rem }, { x, y }] = [frame, label];
  const [w, h] = [label.width / 2 + 0.15 * rem, 0.55 * rem];
  const reach = { x, y, w: 2 * w + lengths.at(-1) * rem, h: 2 * h + lengths.at(-1) * rem };
  const [near, lines] = [peaks, trace].map((boxes) => boxes.filter((box) => overlap(reach, box)));
  // A line that passes over another apex would be taken to start there.
  const apexes = near
    .map((box) => ({ ...box, w: APEX_REM * rem, h: APEX_REM * rem }))
    .filter((box) => !overlap({ x, y, w: 0, h: 0 }, box));
  const places = lengths
    .flatMap((length) =>
      DIRECTIONS.map((direction) => placeAt(label, w, h, direction, length * rem)),
    )
    .filter(({ box }) => frame.holds(box.x - w, box.y - h) && frame.holds(box.x + w, box.y + h));
  const free = ({ box, line }) =>
    !near.some((each) => overlap(box, each)) &&
    !lines.some((each) => overlap(box, each)) &&
    !apexes.some((each) => crosses(line, each)) &&
    !placed.some(
      (each) =>
        overlap(box, each.box) ||
        crosses(line, each.box) ||
        crosses(each.line, box) ||
        linesCross(line, each.line),
    );
  return places.find(free) ?? (label.chosen && places[0]);
}

function placeAt({ x, y }, w, h, [across, down], length) {
  const [dx, dy] = [across * length, down * length];
  return {
    box: { x: x + dx + clamp(2 * across, -1, 1) * w, y: y + dy + clamp(2 * down, -1, 1) * h, w, h },
    line: { x: x + dx / 2, y: y + dy / 2, w: dx / 2, h: dy / 2 },
  };
}
