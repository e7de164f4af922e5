// One run's picture, with its menu and links. Two panes share one view, and so zoom together.

import { drawColourBar } from "./colours.js";
import { $, clamp, counted, fixed, setOptions, showList } from "./dom.js";
import { Frame, span } from "./frame.js";
import { followGestures } from "./gestures.js";
import { Heatmap } from "./heatmap.js";
import {
  ON_PAPER,
  ON_PLANE,
  drawChosen,
  drawMarks,
  drawNames,
  drawRegions,
  drawRepeat,
  footprint,
  worthNaming,
} from "./overlay.js";
import { Run, isBackground } from "./run.js";
import { drawTraces, traceBetween, traceBoxes } from "./trace.js";

/** In the menu of runs: whichever the instrument is doing, or did last. */
export const FOLLOW = "";
const REACH_REM = 1.2;
const DEEPEST_ZOOM = 1e4;
const PLANE_MARGINS = [0.5, 6.1, 2.7, 3.6];

export class Pane {
  choice = FOLLOW;
  run = null;
  /** Why there is nothing to show. */
  note = "";
  frame = null;
  #projection = null;
  #home = null;
  #spots = [];
  /** The runs whose signal is drawn. */
  #shown = [];
  #heatmap = new Heatmap();

  /** `page` is told `chooseRun()`, `pick(pane, peak)` and `setView(view)`, and asked `markedIn`. */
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

  /** A pane that is not `drawn` is only the menu of run B, above the picture of both runs. */
  showHeading(menu, drawn) {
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
    this.canvas.hidden = !this.ready || !drawn;
    if (this.canvas.hidden) [this.frame, this.#spots] = [null, []];
  }

  /**
   * `view` and `home` are {x, y}. A trace with no `y` is fitted to what is in view.
   * `others` are peaks of run B, to mark beside this run's own. Those that `changed` are named
   * first, and in a difference only they are.
   */
  draw(projection, { view, home, colouring, others, changed, names, marks, chosen }) {
    const { run } = this;
    [this.#projection, this.#home] = [projection, home];
    this.#shown = colouring.layers.map(([layer]) => layer);
    const traces =
      projection.kind === "trace" && this.#shown.map((each) => traceBetween(each, view.x));
    const yRange =
      view.y ??
      span(
        traces.map(({ values }) => values),
        0.03,
        0.1,
      );
    const frame = (this.frame = new Frame(
      this.canvas,
      view.x,
      yRange,
      traces ? undefined : PLANE_MARGINS,
    ));
    this.#spots = [...run.peaks.values(), ...others]
      .map((peak) => this.#spot(peak))
      .filter(({ x, y }) => frame.holds(x, y));
    const analytes = this.#spots.filter(({ peak }) => peak === chosen || !isBackground(peak));
    const style = traces || colouring.kind !== "run" ? ON_PAPER : ON_PLANE;
    frame.clipped(() => {
      const drawPlane = () => this.#heatmap.draw(frame, run, projection, colouring);
      if (traces) drawTraces(frame, traces, colouring.kind);
      else drawPlane();
      if (projection.repeatsAt < yRange[1]) {
        const above = analytes.filter(({ y }) => y < frame.y(projection.repeatsAt));
        drawRepeat(frame, style, projection.repeatsAt, above, drawPlane);
      }
      // The markers' symbols would hide the differences under them.
      const scales = colouring.kind === "run" && run.about.scales;
      if (marks) drawMarks(frame, style, projection, scales, analytes);
      if (marks) drawRegions(frame, style, projection, run.about.regions);
      if (chosen) drawChosen(frame, style, this.#spot(chosen));
      if (!names) return;
      const spotOf = new Map(analytes.map((spot) => [spot.peak, spot]));
      const first = [chosen, ...changed].flatMap((peak) => spotOf.get(peak) ?? []);
      const rest = colouring.kind === "difference" ? [] : worthNaming(analytes);
      const seen = colouring.kind === "difference" ? first : analytes;
      drawNames(
        frame,
        style,
        [...new Set([...first, ...rest])],
        chosen,
        seen.map((spot) => footprint(frame, projection, spot)),
        (traces || []).flatMap((trace) => traceBoxes(frame, trace)),
      );
    });
    this.#drawAxes(colouring);
  }

  #drawAxes(colouring) {
    const [{ frame, run }, { kind, labels }] = [this, this.#projection];
    const signal = run.about.signal + (colouring.kind === "difference" ? ", B − A" : "");
    const ticks = kind === "indices" ? undefined : frame.minuteTicks();
    frame.axes(labels[0], kind === "trace" ? signal : labels[1], ticks);
    if (kind !== "trace") drawColourBar(frame, colouring, signal);
    const title = { overlay: "A and B", difference: "B − A" }[colouring.kind] ?? run.about.title;
    const label = `${title}: ${run.columns.length} slices, ${labels.join(" by ")}`;
    this.canvas.setAttribute("aria-label", label);
  }

  #spot(peak) {
    const [x, y] = this.#projection.place(peak, this.#shown);
    return { peak, x: this.frame.x(x), y: this.frame.y(y) };
  }

  /** The [t1, t2] in seconds under a point of the canvas. On a trace, the time and null. */
  timesAt({ x, y }) {
    const [projection, { frame }] = [this.#projection, this];
    if (projection.kind === "trace") return [frame.xAt(x), null];
    const t1 = projection.t1At(frame.xAt(x));
    return [t1, projection.t2At(t1, frame.yAt(y))];
  }

  /** Of this run's peaks, or of those of run B that are marked here. */
  idsInView(ofB = false) {
    const spots = this.#spots.filter(({ peak }) => Boolean(peak.ofB) === ofB);
    return new Set(spots.map(({ peak }) => peak.id));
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
    const next = (near.indexOf(this.page.markedIn(this)) + 1) % near.length;
    this.page.pick(this, near[next]);
  }

  hover(point) {
    const { frame } = this;
    const output = $("output", this.root);
    if (!point || !frame.holds(point.x, point.y)) return void (output.textContent = "");
    const [x, y] = [frame.xAt(point.x), frame.yAt(point.y)];
    const place = {
      seconds: `${fixed(x / 60, 2)} min (${fixed(x, 1)} s) × ${fixed(y, 2)} s`,
      indices: `${fixed(x, 0)} × ${fixed(y, 1)}`,
      trace: `${fixed(x / 60, 3)} min (${fixed(x, 2)} s)`,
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
