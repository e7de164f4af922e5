// A sheet over a picture, on which an outline, a polygon, a stretch or a line is drawn with the mouse.

import { clamp } from "./dom.js";

const SVG = "http://www.w3.org/2000/svg";
const LEAST_STEP_PX = 3;
const LEAST_DRAG_PX = 5;
const MOST_CORNERS = 200;

const extent = (points, axis) =>
  Math.max(...points.map((point) => point[axis])) - Math.min(...points.map((point) => point[axis]));

/** For each kind: the polyline that shows it, and whether enough has been drawn. */
const KINDS = {
  outline: {
    shape: (points) => [...points, points[0]],
    enough: (points) =>
      points.length > 2 && Math.min(extent(points, "x"), extent(points, "y")) >= LEAST_DRAG_PX,
  },
  polygon: {
    shape: (points) => points,
    enough: (points) => KINDS.outline.enough(points),
  },
  stretch: {
    shape: (points, { height }) => {
      const [from, to] = [points[0].x, points.at(-1).x];
      return [
        [from, 0],
        [to, 0],
        [to, height],
        [from, height],
        [from, 0],
      ].map(([x, y]) => ({ x, y }));
    },
    enough: (points) => Math.abs(points[0].x - points.at(-1).x) >= LEAST_DRAG_PX,
  },
  upright: {
    shape: (points, { height }) => [0, height].map((y) => ({ x: points.at(-1).x, y })),
    enough: () => true,
  },
  level: {
    shape: (points, { width }) => [0, width].map((x) => ({ x, y: points.at(-1).y })),
    enough: () => true,
  },
};

export class Sketch {
  #sheet = document.createElementNS(SVG, "svg");
  #lines = ["under", "over"].map((name) => {
    const line = document.createElementNS(SVG, "polyline");
    line.classList.add(name);
    return line;
  });
  #points = null;
  #corners = [];
  /** Where the last stroke ended, in the pixels of the pane's frame. */
  last = null;

  /** `kind` may be changed later. `done` is given the [t1, t2] of the points, in seconds. */
  constructor(pane, kind, done) {
    Object.assign(this, { pane, kind, done });
    const sheet = this.#sheet;
    sheet.classList.add("sketch");
    sheet.append(...this.#lines);
    pane.canvas.after(sheet);
    sheet.onpointerdown = (event) => {
      if (event.button !== 0) return;
      if (this.kind === "polygon") return this.#addCorner(this.#at(event));
      this.#points = [this.#at(event)];
      sheet.setPointerCapture(event.pointerId);
    };
    sheet.onpointermove = (event) => this.#move(this.#at(event));
    sheet.onpointerup = (event) => this.#points && this.#finish(this.#at(event));
    sheet.onpointercancel = () => this.#show((this.#points = null));
    // The wheel goes on zooming, except in the middle of a stroke.
    const wheel = (event) => {
      event.preventDefault();
      if (!this.#points && !this.#corners.length) pane.canvas.dispatchEvent(new WheelEvent("wheel", event));
    };
    sheet.addEventListener("wheel", wheel, { passive: false });
  }

  remove() {
    this.#sheet.remove();
  }

  #at({ clientX, clientY }) {
    const corner = this.pane.canvas.getBoundingClientRect();
    const { left, top, width, height } = this.pane.frame;
    return {
      x: clamp(clientX - corner.left - left, 0, width),
      y: clamp(clientY - corner.top - top, 0, height),
    };
  }

  /** A click on the first corner or on the last, as in a double click, closes the polygon. */
  #addCorner(point) {
    const corners = this.#corners;
    const isAt = (other) => Math.hypot(point.x - other.x, point.y - other.y) < 2 * LEAST_DRAG_PX;
    if (!corners.length || ![corners[0], corners.at(-1)].some(isAt)) corners.push(point);
    else if (KINDS.polygon.enough(corners)) {
      this.#show([...corners, corners[0]]);
      this.done(corners.splice(0).map((each) => this.pane.timesAt(each)));
    }
  }

  #move(point) {
    if (this.#corners.length) return this.#show([...this.#corners, point]);
    const last = this.#points?.at(-1);
    if (!last) return this.#show(KINDS[this.kind].enough([point]) ? [point] : null);
    if (Math.hypot(point.x - last.x, point.y - last.y) >= LEAST_STEP_PX) this.#points.push(point);
    this.#show(this.#points);
  }

  #finish(point) {
    const points = [...this.#points, point];
    [this.#points, this.last] = [null, point];
    if (!KINDS[this.kind].enough(points)) return this.#show(null);
    this.#show(points);
    const every = Math.ceil(points.length / MOST_CORNERS);
    const kept = points.filter((_, n) => n % every === 0 || n === points.length - 1);
    this.done(kept.map((each) => this.pane.timesAt(each)));
  }

  #show(points) {
    const { frame } = this.pane;
    const shape = points ? KINDS[this.kind].shape(points, frame) : [];
    const text = shape.map(({ x, y }) => `${x + frame.left},${y + frame.top}`).join(" ");
    for (const line of this.#lines) line.setAttribute("points", text);
  }
}
