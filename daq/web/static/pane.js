// One run's picture, with its menu and links. Two panes share one view, and so zoom together.

import { $, clamp, counted, fixed, setOptions, showList } from "./dom.js";
import { Frame, span } from "./frame.js";
import { followGestures } from "./gestures.js";
import { Heatmap, drawColourBar } from "./heatmap.js";
import { drawChosen, drawMarks, drawNames, drawRepeat } from "./overlay.js";
import { Run } from "./run.js";
import { traceBetween } from "./trace.js";

/** In the menu of runs: whichever the instrument is doing, or did last. */
export const FOLLOW = "";
const REACH_REM = 1.2;
const DEEPEST_ZOOM = 1e4;
const PLANE_MARGINS = [0.5, 5.9, 2.7, 3.6];

export class Pane {
  choice = FOLLOW;
  run = null;
  /** Why there is nothing to show. */
  note = "";
  frame = null;
  #projection = null;
  #home = null;
  #spots = [];
  #heatmap = new Heatmap();

  /** `page` is told `chooseRun()`, `choosePeak(pane, id)` and `setView(view)`. */
  constructor(page) {
    this.page = page;
    this.root = $("#pane").content.firstElementChild.cloneNode(true);
    $("#panes").append(this.root);
    this.canvas = $("canvas", this.root);
    $("select", this.root).onchange = (event) => {
      this.choice = event.target.value;
      page.chooseRun();
    };
    $(".warnings", this.root).onclick = () => showList("Warnings", this.run.about.warnings);
    followGestures(this.canvas, $(".box", this.root), this);
  }

  get ready() {
    return Boolean(this.run?.about?.extent);
  }

  open(id) {
    if (id !== (this.run?.id ?? null)) this.run = id === null ? null : new Run(id);
  }

  showHeading(menu) {
    setOptions($("select", this.root), menu, this.choice);
    const about = this.run?.about;
    for (const [link, name] of [
      [".report", "report.html"],
      [".table", "peaks.csv"],
    ]) {
      const href = about?.stored ? `/results/${encodeURIComponent(this.run.id)}/${name}` : "";
      Object.assign($(link, this.root), { href, hidden: !href });
    }
    const count = about?.warnings.length ?? 0;
    Object.assign($(".warnings", this.root), {
      hidden: !count,
      textContent: counted(count, "warning"),
    });
    $(".note", this.root).textContent = this.ready ? "" : this.note;
    this.canvas.hidden = !this.ready;
    if (!this.ready) [this.frame, this.#spots] = [null, []];
  }

  /** `view` and `home` are {x, y}. A trace with no `y` is fitted to what is in view. */
  draw(projection, { view, home, scale, names, marks, chosen }) {
    const { run } = this;
    [this.#projection, this.#home] = [projection, home];
    const trace = projection.kind === "trace" && traceBetween(run, view.x);
    const yRange = view.y ?? span([trace.values], 0.03, 0.1);
    const frame = (this.frame = new Frame(
      this.canvas,
      view.x,
      yRange,
      trace ? undefined : PLANE_MARGINS,
    ));
    this.#spots = [...run.peaks.values()]
      .map((peak) => this.#spot(peak))
      .filter(({ x, y }) => frame.holds(x, y));
    const analytes = this.#spots.filter(
      ({ peak }) => peak === chosen || !peak.flags.includes("background"),
    );
    frame.clipped(() => {
      const drawPlane = () => this.#heatmap.draw(frame, run, projection, scale);
      if (trace) frame.line(trace.times, trace.values, "#0072b2", 0.08);
      else drawPlane();
      if (projection.repeatsAt < yRange[1]) {
        const above = analytes.filter(({ y }) => y < frame.y(projection.repeatsAt));
        drawRepeat(frame, projection.repeatsAt, above, drawPlane);
      }
      if (marks) drawMarks(frame, projection, run.about.scales, analytes);
      if (chosen) drawChosen(frame, projection, this.#spot(chosen));
      if (names) drawNames(frame, projection, analytes, chosen);
    });
    frame.axes(...projection.labels);
    if (!trace) drawColourBar(frame, scale, run.about.signal);
    const label = `${run.about.title}: ${run.columns.length} slices, ${projection.labels.join(" by ")}`;
    this.canvas.setAttribute("aria-label", label);
  }

  #spot(peak) {
    const [x, y] = this.#projection.place(peak);
    return { peak, x: this.frame.x(x), y: this.frame.y(y) };
  }

  /** The [t1, t2] in seconds under a point of the canvas. On a trace, the time and null. */
  timesAt({ x, y }) {
    const [projection, { frame }] = [this.#projection, this];
    if (projection.kind === "trace") return [frame.xAt(x), null];
    const t1 = projection.t1At(frame.xAt(x));
    return [t1, projection.t2At(t1, frame.yAt(y))];
  }

  idsInView() {
    return new Set(this.#spots.map(({ peak }) => peak.id));
  }

  /** Move the view, if the peak is outside it. */
  reveal(peak) {
    const { frame } = this;
    if (!frame) return;
    const { x, y } = this.#spot(peak);
    const around = (centre, length) => [centre - length / 2, centre + length / 2];
    if (!frame.holds(x, y)) this.zoom(frame, around(x, frame.width), around(y, frame.height));
  }

  /** To these pixels of a frame. Only an `exact` box fixes the height of a trace. */
  zoom(frame, xPixels, yPixels, { exact = false } = {}) {
    const x = within(xPixels?.map(frame.xAt) ?? frame.xRange, this.#home.x);
    const y = yPixels?.map(frame.yAt).reverse();
    if (this.#home.y) this.page.setView({ x, y: within(y ?? frame.yRange, this.#home.y) });
    else this.page.setView({ x, y: exact ? y : null });
  }

  showAll() {
    this.page.setView(null);
  }

  /** Clicking again goes on to the next peak within reach, which may lie right under this one. */
  click(point) {
    const near = this.#near(point);
    const next = (near.indexOf(this.page.chosenIn(this)) + 1) % near.length;
    this.page.choosePeak(this, near[next]?.id ?? null);
  }

  hover(point) {
    const { frame } = this;
    const output = $("output", this.root);
    if (!point || !frame.holds(point.x, point.y)) return void (output.textContent = "");
    const [x, y] = [frame.xAt(point.x), frame.yAt(point.y)];
    const place = {
      seconds: `${fixed(x, 1)} s (${fixed(x / 60, 2)} min) × ${fixed(y, 2)} s`,
      indices: `${fixed(x, 0)} × ${fixed(y, 1)}`,
      trace: `${fixed(x, 2)} s (${fixed(x / 60, 2)} min)`,
    }[this.#projection.kind];
    const names = this.#near(point)
      .slice(0, 3)
      .map((peak) => peak.label);
    output.textContent = [...names, place].join(" · ");
  }

  #near({ x, y }) {
    // On a trace, anywhere under or over a peak is near it.
    const upright = this.#projection.kind === "trace" ? 0 : 1;
    return this.#spots
      .map((spot) => ({ ...spot, distance: Math.hypot(spot.x - x, upright * (spot.y - y)) }))
      .filter(({ distance }) => distance < REACH_REM * this.frame.rem)
      .sort((a, b) => a.distance - b.distance)
      .map(({ peak }) => peak);
  }
}

/** The range, moved and cut to lie inside the limits. */
function within([low, high], [least, most]) {
  const length = clamp(high - low, (most - least) / DEEPEST_ZOOM, most - least);
  const start = clamp((low + high - length) / 2, least, most - length);
  return [start, start + length];
}
