// The mouse on a picture: drag to zoom, shift-drag to move, wheel to zoom, click to choose.

const LEAST_DRAG_PX = 5;
const WHEEL_RATE = 0.002;

/** `pane` has a `frame`, and is told `zoom(x, y)` in the frame's pixels, `click` and `hover`. */
export function followGestures(canvas, box, pane) {
  let drag = null;
  const at = (event) => {
    const corner = canvas.getBoundingClientRect();
    const { left, top } = pane.frame;
    return { x: event.clientX - corner.left - left, y: event.clientY - corner.top - top };
  };
  const on = (type, handle, options) =>
    canvas.addEventListener(type, (event) => pane.frame && handle(at(event), event), options);

  on("pointerdown", (point, event) => {
    drag = { ...point, frame: pane.frame, moves: event.shiftKey || event.button !== 0 };
    canvas.setPointerCapture(event.pointerId);
  });
  on("pointermove", (point) => {
    if (!drag) return pane.hover(point);
    const { frame } = drag;
    const [dx, dy] = [drag.x - point.x, drag.y - point.y];
    if (drag.moves) return pane.zoom(frame, [dx, frame.width + dx], [dy, frame.height + dy]);
    box.hidden = Math.hypot(dx, dy) < LEAST_DRAG_PX;
    Object.assign(box.style, {
      left: `${Math.min(drag.x, point.x) + frame.left}px`,
      top: `${Math.min(drag.y, point.y) + frame.top}px`,
      width: `${Math.abs(dx)}px`,
      height: `${Math.abs(dy)}px`,
    });
  });
  on("pointerup", (point) => {
    if (drag && !drag.moves) {
      const { frame } = drag;
      // A flat drag zooms one axis and leaves the other.
      const ends = (a, b) =>
        Math.abs(a - b) < LEAST_DRAG_PX ? null : [Math.min(a, b), Math.max(a, b)];
      const [x, y] = [ends(drag.x, point.x), ends(drag.y, point.y)];
      if (x || y) pane.zoom(frame, x, y, { exact: true });
      else pane.click(point);
    }
    [drag, box.hidden] = [null, true];
  });
  on("pointercancel", () => ([drag, box.hidden] = [null, true]));
  on("pointerleave", () => pane.hover(null));
  on("dblclick", () => pane.showAll());
  on("contextmenu", (_, event) => event.preventDefault());
  on(
    "wheel",
    (point, event) => {
      event.preventDefault();
      const { frame } = pane;
      const factor = Math.exp(WHEEL_RATE * event.deltaY * (event.deltaMode ? 30 : 1));
      const about = (centre, length) => [
        centre * (1 - factor),
        centre + (length - centre) * factor,
      ];
      pane.zoom(frame, about(point.x, frame.width), about(point.y, frame.height));
    },
    { passive: false },
  );
}
