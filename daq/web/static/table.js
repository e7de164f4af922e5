// The peak table. Only the rows in sight exist, so that thousands scroll as smoothly as ten.

import { $, clamp, counted, element, fixed, remPx, significant } from "./dom.js";
import { isProvisional } from "./run.js";

const ROW_REM = 1.6;
const SPARE_ROWS = 8;
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

const number = (key, heading, rem, format) => ({ key, heading, rem, format });
const text = (key, heading, rem) => ({
  key,
  heading,
  rem,
  format: (value) => value ?? "",
  text: true,
});
/** Every peak of a run that is going is provisional, so one line above the table says that. */
const otherFlags = (flags) =>
  flags
    .split(" ")
    .filter((flag) => flag !== "provisional")
    .join(" ");
const COLUMNS = [
  text("label", "Name"),
  number("t1_s", "¹t (s)", 3.9, (value) => fixed(value, 1)),
  number("t2_s", "²t (s)", 3.1, (value) => fixed(value, 2)),
  number("lri", "LRI", 3, (value) => fixed(value, 0)),
  number("peg2i", "PEG-²I", 3.7, (value) => fixed(value, 1)),
  number("area", "Area", 4.6, significant),
  number("amount_ng", "ng", 4.4, significant),
  { ...text("flags", "Flags", 5.4), format: otherFlags },
];

export class PeakTable {
  #rows = [];
  #columns = [];
  #sort = { key: "t1_s", sign: 1 };
  #shown = { peaks: [], chosen: null, inView: null };
  #scroller = $("#rows");
  /** The chosen peak's id. Keys can come faster than the choice is drawn. */
  #cursor = null;

  constructor(choosePeak) {
    const choose = (id) => choosePeak((this.#cursor = id));
    $("#search").oninput = () => this.#arrange();
    this.#scroller.onscroll = () => this.#render();
    // Not `click`: during a run the row may be replaced between press and release.
    $("tbody", this.#scroller).onpointerdown = (event) => {
      const id = event.target.closest("tr")?.dataset.id;
      if (id) choose(Number(id));
    };
    this.#scroller.onkeydown = (event) => {
      const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
      if (!step || !this.#rows.length) return;
      event.preventDefault();
      const place = this.#rows.findIndex(({ id }) => id === this.#cursor) + step;
      choose(this.#rows[clamp(place, 0, this.#rows.length - 1)].id);
    };
  }

  /** `inView` is a set of ids, or null for all. */
  show(peaks, chosen, inView) {
    const moved = chosen && chosen.id !== this.#shown.chosen?.id;
    this.#shown = { peaks, chosen, inView };
    this.#cursor = chosen?.id ?? null;
    $("#provisional").hidden = !peaks.some(isProvisional);
    const filled = ({ key }) => key === "label" || peaks.some((peak) => peak[key] != null);
    const columns = peaks.length ? COLUMNS.filter(filled) : COLUMNS;
    if (columns.map(({ key }) => key).join() !== this.#columns.map(({ key }) => key).join()) {
      this.#columns = columns;
      this.#head();
    }
    this.#arrange();
    if (moved) this.#scrollTo(chosen);
  }

  #head() {
    const modulated = this.#columns.some(({ key }) => key === "t2_s");
    const cells = this.#columns.map((column) => {
      const heading = column.key === "t1_s" && !modulated ? "Time" : column.heading;
      const button = element("button", { onclick: () => this.#sortBy(column.key) }, heading);
      const cell = element("th", { className: column.text ? "text" : "" }, button);
      if (column.rem) cell.style.width = `${column.rem}rem`;
      if (column.key === this.#sort.key)
        cell.ariaSort = this.#sort.sign > 0 ? "ascending" : "descending";
      return cell;
    });
    $("thead tr", this.#scroller).replaceChildren(...cells);
  }

  #sortBy(key) {
    this.#sort = { key, sign: key === this.#sort.key ? -this.#sort.sign : 1 };
    this.#scroller.scrollTop = 0;
    this.#head();
    this.#arrange();
  }

  #arrange() {
    const { peaks, inView } = this.#shown;
    const words = $("#search").value.toLowerCase().split(/\s+/);
    this.#rows = peaks.filter((peak) => {
      const about = `${peak.label} ${peak.class ?? ""} ${peak.flags}`.toLowerCase();
      return (!inView || inView.has(peak.id)) && words.every((word) => about.includes(word));
    });
    const { key, sign } = this.#sort;
    const unknown = (peak) => Number(peak[key] == null || peak[key] === "");
    const order = (a, b) => (typeof a === "string" ? byName(a, b) : a - b);
    this.#rows.sort((a, b) => unknown(a) - unknown(b) || sign * order(a[key], b[key]));
    const all = counted(peaks.length, "peak");
    $("#count").textContent =
      this.#rows.length < peaks.length ? `${this.#rows.length} of ${all}` : all;
    this.#render();
  }

  get #rowPx() {
    return Math.round(ROW_REM * remPx());
  }

  #scrollTo(peak) {
    const [scroller, place, rowPx] = [this.#scroller, this.#rows.indexOf(peak), this.#rowPx];
    if (place < 0) return;
    const lowest = (place + 2.5) * rowPx - scroller.clientHeight;
    scroller.scrollTop = clamp(scroller.scrollTop, lowest, place * rowPx);
    this.#render();
  }

  #render() {
    const [{ scrollTop, clientHeight }, rowPx, total] = [
      this.#scroller,
      this.#rowPx,
      this.#rows.length,
    ];
    const count = Math.ceil(clientHeight / rowPx) + 2 * SPARE_ROWS;
    const first = clamp(Math.floor(scrollTop / rowPx) - SPARE_ROWS, 0, Math.max(total - count, 0));
    const shown = this.#rows.slice(first, first + count);
    const sized = (row, rows) => ((row.style.height = `${rows * rowPx}px`), row);
    $("tbody", this.#scroller).replaceChildren(
      sized(element("tr"), first),
      ...shown.map((peak) => sized(this.#row(peak), 1)),
      sized(element("tr"), total - first - shown.length),
    );
  }

  #row(peak) {
    const cells = this.#columns.map(({ key, format, text: isText }) => {
      const kin = key === "label" && !peak.name && peak.class ? `, ${peak.class}` : "";
      const content = format(peak[key]) + kin;
      return element("td", isText ? { className: "text", title: content } : {}, content);
    });
    const row = element("tr", { className: peak.name ? "" : "unnamed" }, ...cells);
    if (peak.name && isProvisional(peak)) cells[0].classList.add("provisional");
    row.dataset.id = peak.id;
    row.ariaSelected = String(peak === this.#shown.chosen);
    return row;
  }
}
