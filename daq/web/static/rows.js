// A table that sorts. Only the rows in sight exist, so that thousands scroll as smoothly as ten.
//
// A column is {key, heading, rem, format}. One with `text` wraps onto further lines, one with
// `grows` takes the spare width, and `rank` gives what to sort by. A row has an `id`.

import { $, clamp, element, remPx } from "./dom.js";

const LINE_REM = 1.15;
const PADDING_REM = { down: 0.45, across: 0.75 };
const SCROLL_BAR_REM = 2;
const SPARE_ROWS = 8;
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

export const number = (key, heading, rem, format) => ({ key, heading, rem, format });
export const text = (key, heading, rem, format = (value) => value ?? "") => ({
  ...number(key, heading, rem, format),
  text: true,
});

export class Rows {
  #scroller;
  #decorate;
  #sort;
  #columns = [];
  #rows = [];
  /** Where each row begins, and where the last ends, in pixels. */
  #tops = [0];
  #chosen = null;
  /** The chosen row's id. Keys can come faster than the choice is drawn. */
  #cursor = null;
  #pen = document.createElement("canvas").getContext("2d");
  #widths = new Map();

  /** `choose` is given an id. `decorate(tr, row)` may add to each row that is made. */
  constructor(scroller, sort, choose, decorate) {
    [this.#scroller, this.#sort, this.#decorate] = [scroller, sort, decorate];
    const pick = (id) => choose((this.#cursor = id));
    scroller.onscroll = () => this.#render();
    new ResizeObserver(() => this.#arrange()).observe(scroller);
    // Not `click`: during a run the row may be replaced between press and release.
    $("tbody", scroller).onpointerdown = (event) => {
      const id = event.target.closest("tr")?.dataset.id;
      if (id) pick(Number(id));
    };
    scroller.onkeydown = (event) => {
      const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
      if (!step || !this.#rows.length) return;
      event.preventDefault();
      const place = this.#rows.findIndex(({ id }) => id === this.#cursor) + step;
      pick(this.#rows[clamp(place, 0, this.#rows.length - 1)].id);
    };
  }

  /** The width that the columns ask for. */
  get rem() {
    return this.#columns.reduce((sum, { rem }) => sum + rem, SCROLL_BAR_REM);
  }

  show(columns, rows, chosen) {
    const moved = chosen && chosen.id !== this.#chosen?.id;
    const headings = (list) => list.map(({ heading }) => heading).join();
    const changed = headings(columns) !== headings(this.#columns);
    [this.#columns, this.#rows, this.#chosen] = [columns, [...rows], chosen];
    this.#cursor = chosen?.id ?? null;
    if (changed) this.#head();
    this.#arrange();
    if (moved) this.#scrollTo(chosen);
  }

  #head() {
    const cells = this.#columns.map((column) => {
      const { heading, title = "" } = column;
      const button = element("button", { title, onclick: () => this.#sortBy(column) }, heading);
      const cell = element("th", { className: column.text ? "text" : "" }, button);
      if (!column.grows) cell.style.width = `${column.rem}rem`;
      if (column.key === this.#sort.key)
        cell.ariaSort = this.#sort.sign > 0 ? "ascending" : "descending";
      return cell;
    });
    $("thead tr", this.#scroller).replaceChildren(...cells);
    // In a narrow window the table scrolls sideways, and the names keep some room.
    const least = this.#columns.reduce((sum, { rem, grows }) => sum + (grows ? rem / 2 : rem), 0);
    $("table", this.#scroller).style.minWidth = `${least}rem`;
  }

  #sortBy({ key, rank }) {
    const first = rank ? -1 : 1;
    this.#sort = { key, sign: key === this.#sort.key ? -this.#sort.sign : first };
    this.#scroller.scrollTop = 0;
    this.#head();
    this.#arrange();
  }

  #arrange() {
    const { key, sign } = this.#sort;
    const rank = this.#columns.find((column) => column.key === key)?.rank ?? ((row) => row[key]);
    const unknown = (value) => Number(value == null || value === "");
    const order = (a, b) => (typeof a === "string" ? byName(a, b) : a - b);
    this.#rows.sort((...pair) => {
      const [a, b] = pair.map(rank);
      return unknown(a) - unknown(b) || sign * order(a, b) || 0;
    });
    this.#measure();
    this.#render();
  }

  #measure() {
    const [rem, heads] = [remPx(), $("thead tr", this.#scroller).children];
    const { fontSize, fontFamily } = getComputedStyle($("table", this.#scroller));
    const font = `${fontSize} ${fontFamily}`;
    if (font !== this.#widths.get(null))
      [this.#pen.font, this.#widths] = [font, new Map([[null, font]])];
    const wrapping = this.#columns
      .map((column, n) => ({ ...column, room: heads[n].clientWidth - PADDING_REM.across * rem }))
      .filter((column) => column.text && column.room > 0);
    this.#tops = [0];
    for (const row of this.#rows) {
      const lines = wrapping.map(({ key, format, room }) =>
        this.#lines(format(row[key], row), room),
      );
      const height = (Math.max(1, ...lines) * LINE_REM + PADDING_REM.down) * rem;
      this.#tops.push(this.#tops.at(-1) + Math.ceil(height));
    }
  }

  /** As the browser wraps. Where this gives too few, the row grows, and nothing is cut off. */
  #lines(content, room) {
    let [lines, used] = [1, 0];
    for (const word of content.split(/(?<=[ -])/)) {
      if (!this.#widths.has(word)) this.#widths.set(word, this.#pen.measureText(word).width);
      const width = this.#widths.get(word);
      if (used && used + width > room) [lines, used] = [lines + 1, 0];
      lines += Math.floor((used + width) / room);
      used = (used + width) % room;
    }
    return lines;
  }

  #scrollTo(row) {
    const [scroller, place] = [this.#scroller, this.#rows.indexOf(row)];
    if (place < 0) return;
    const lowest = this.#tops[place + 1] + 2.5 * remPx() - scroller.clientHeight;
    scroller.scrollTop = clamp(scroller.scrollTop, lowest, this.#tops[place]);
    this.#render();
  }

  #render() {
    const [{ scrollTop, clientHeight }, tops, total] = [
      this.#scroller,
      this.#tops,
      this.#rows.length,
    ];
    const from = Math.min(scrollTop, tops[total] - clientHeight);
    const at = (pixel) => tops.findLastIndex((top) => top <= pixel);
    const first = Math.max(at(from) - SPARE_ROWS, 0);
    const end = Math.min(at(Math.max(from, 0) + clientHeight) + SPARE_ROWS, total);
    const sized = (tr, start, stop) => ((tr.style.height = `${tops[stop] - tops[start]}px`), tr);
    $("tbody", this.#scroller).replaceChildren(
      sized(element("tr"), 0, first),
      ...this.#rows
        .slice(first, end)
        .map((row, n) => sized(this.#tr(row), first + n, first + n + 1)),
      sized(element("tr"), end, total),
    );
  }

  #tr(row) {
    const cells = this.#columns.map((column) =>
      element("td", { className: column.text ? "text" : "" }, column.format(row[column.key], row)),
    );
    const tr = element("tr", { className: row.name ? "" : "unnamed" }, ...cells);
    tr.dataset.id = row.id;
    tr.ariaSelected = String(row === this.#chosen);
    this.#decorate(tr, row);
    return tr;
  }
}
