// Deleting and flagging a peak, and the corrections that need the mouse in the picture first.
//
// One that needs the mouse gives a task: the `parts` that the bar shows meanwhile, and perhaps
// `choose(peak)` and `end()`. It calls `leave` when it is over.

import { element, fixed } from "./dom.js";
import { button, field, menu, note, numberIn, textInput } from "./forms.js";
import { complain } from "./notice.js";
import { isBackground } from "./run.js";
import { Sketch } from "./sketch.js";

const minutesText = (seconds) => `${fixed(seconds / 60, 3)} min`;
export const isTrace = (pane) => pane.timesAt({ x: 0, y: 0 })[1] === null;
const prompt = (text) => element("strong", {}, text);


export function openDelete(review, peak) {
  const parts = [note("The peak leaves the table. Undo brings it back.")];
  review.ask(`Delete ${peak.label}`, "Delete", parts, () => ({
    action: "delete",
    peaks: [peak.id],
  }));
}

export function openBackground(review, peak) {
  const [action, as, effect] = isBackground(peak)
    ? ["analyte", "as an analyte", "It then counts in the class totals."]
    : [
        "background",
        "as background",
        "It then counts as bleed or a streak, and not in the class totals.",
      ];
  review.ask(`Mark ${peak.label} ${as}`, "Mark", [note(effect)], () => ({
    action,
    peaks: [peak.id],
  }));
}

export function merging(review, first, leave) {
  const peaks = new Map();
  const list = element("span", { className: "chips" });
  const go = button("Merge them…", null, { className: "primary" });
  const show = () => {
    const chip = (peak) =>
      button(`${peak.label} ×`, () => peaks.delete(peak.id) && show(), {
        ariaLabel: `Leave out ${peak.label}`,
      });
    list.replaceChildren(...[...peaks.values()].map(chip));
    go.disabled = peaks.size < 2;
  };
  go.onclick = () => {
    const listed = [...peaks.values()].map((peak) => `${peak.label} at ${minutesText(peak.t1_s)}`);
    const parts = [note(`These become one peak: ${listed.join("; ")}.`)];
    const read = () => ({ action: "merge", peaks: [...peaks.keys()] });
    review.ask(`Merge ${peaks.size} peaks`, "Merge", parts, read).addEventListener("close", leave);
  };
  let last = null;
  const choose = (peak) => {
    if (peak && peak.id !== last) show(peaks.set(peak.id, peak));
    last = peak?.id;
  };
  choose(first);
  return {
    parts: [prompt("Click the other peaks, in the picture or the table:"), list, go],
    choose,
  };
}

export function splitting(review, pane, peak, leave) {
  if (!canDraw(pane)) return null;
  const direction = menu([
    ["upright", "into left and right, in the first dimension"],
    ["level", "into lower and upper, in the second dimension"],
  ]);
  Object.assign(direction, { ariaLabel: "Direction of the split", hidden: isTrace(pane) });
  const sketch = new Sketch(pane, direction.value, (points) => {
    const [t1, t2] = onOwnAxes(points.at(-1), peak, pane, sketch.last.x);
    const second = sketch.kind === "level";
    const at = textInput(second ? fixed(t2, 3) : fixed(t1 / 60, 4));
    const label = second ? "At ²t (s)" : isTrace(pane) ? "At (min)" : "At ¹t (min)";
    const read = () => {
      const value = numberIn(at);
      if (!Number.isFinite(value)) return "Give the time as a number.";
      return {
        action: "split",
        peaks: [peak.id],
        ...(second ? { t2_s: value } : { t1_s: 60 * value }),
      };
    };
    review
      .ask(`Split ${peak.label}`, "Split", [field(label, at)], read)
      .addEventListener("close", leave);
  });
  direction.onchange = () => (sketch.kind = direction.value);
  const parts = [prompt(`Click in the picture where to split ${peak.label}`), direction];
  return { parts, end: () => sketch.remove() };
}

/** A peak that is wrapped or rolled is drawn whole periods away from the times in its row. */
function onOwnAxes([t1, t2], peak, pane, x) {
  const period = pane.run.about.period_s;
  if (!period) return [t1, t2];
  const [high, low] = [0, pane.frame.height].map((y) => pane.timesAt({ x, y })[1]);
  const inSight = low <= peak.t2_s && peak.t2_s <= high;
  const turns = inSight ? 0 : Math.round((peak.t2_s - (low + high) / 2) / period);
  return [t1 - turns * period, t2 + turns * period];
}

export function integrating(review, pane, leave) {
  if (!canDraw(pane)) return null;
  const trace = isTrace(pane);
  const sketch = new Sketch(pane, trace ? "stretch" : "outline", (points) => {
    const range = (values) => [Math.min(...values), Math.max(...values)];
    const [from_s, to_s] = range((trace ? [points[0], points.at(-1)] : points).map(([t1]) => t1));
    const [low, high] = range(points.map(([, t2]) => t2));
    const second = trace ? "" : `, and from ${fixed(low, 2)} to ${fixed(high, 2)} s`;
    const parts = [
      note(`It reaches from ${minutesText(from_s)} to ${minutesText(to_s)}${second}.`),
    ];
    const read = () => ({
      action: "integrate",
      ...(trace ? { from_s, to_s } : { outline: points }),
    });
    const title = trace ? "Integrate this stretch" : "Integrate this outline";
    review.ask(title, "Integrate", parts, read).addEventListener("close", leave);
  });
  const text = trace ? "Drag across the peak." : "Hold the mouse button and draw around the peak.";
  return { parts: [prompt(text), "The wheel zooms."], end: () => sketch.remove() };
}

export function canDraw(pane) {
  const unfolded = pane.run.about.period_s && isTrace(pane);
  if (unfolded) complain("A modulated run is corrected in its contour plot. Change Axes first.");
  return !unfolded;
}
