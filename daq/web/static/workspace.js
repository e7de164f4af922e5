// The panes, the table and the detail, and what they share: the view and the chosen peak.

import { showBalance } from "./balance.js";
import { ChangeTable } from "./changes.js";
import { colourScale, diverging, oneRun, overlaid } from "./colours.js";
import { compareMode, listsChanges, showCompareBar } from "./compare.js";
import { Comparison } from "./comparison.js";
import { Detail } from "./detail.js";
import { $, setOptions } from "./dom.js";
import { span } from "./frame.js";
import { Pane } from "./pane.js";
import { hasIndices, projectionOf } from "./projection.js";
import { PeakTable } from "./table.js";

export class Workspace {
  filter = "mean";
  /** [value, text] for each run that may be opened. */
  menu = [];
  #comparison = null;
  /** The scale that each kind of picture last had. A log scale would inflate small differences. */
  #colours = { signal: "log", difference: "linear" };
  #view = null;
  #chosen = null;
  #drawing = false;
  #drawn = "";

  /** `reload` is called when something is wanted that has not been fetched. */
  constructor(reload) {
    this.chooseRun = reload;
    this.both = [new Pane(this), new Pane(this)];
    this.active = this.both[0];
    const choose = (id) => this.#goTo(this.active, id);
    this.changes = new ChangeTable(({ a, b }) => this.#goTo(this.both[a === null ? 1 : 0], a ?? b));
    this.table = new PeakTable(choose);
    this.detail = new Detail(choose);
    $("#filter").onchange = (event) => {
      this.filter = event.target.value;
      reload();
    };
    $("#compare").onchange = reload;
    for (const id of ["#axes", "#roll"]) $(id).oninput = () => this.setView(null);
    for (const id of ["#gain", "#names", "#marks", "#in-view", "#compare-mode", "#compare-table"])
      $(id).oninput = () => this.redraw();
    $("#colour").oninput = (event) => {
      this.#colours[this.#quantity] = event.target.value;
      this.redraw();
    };
    $("#whole").onclick = () => this.setView(null);
    new ResizeObserver(() => {
      this.redraw();
      this.detail.draw();
    }).observe($("#panes"));
  }

  get panes() {
    return this.both.slice(0, $("#compare").checked ? 2 : 1);
  }

  /** Null unless it is of the two runs that are open. */
  get comparison() {
    const [a, b] = this.panes.map((pane) => pane.run);
    if (!a || !b) this.#comparison = null;
    else if (this.#comparison?.a !== a || this.#comparison.b !== b)
      this.#comparison = new Comparison(a, b);
    return this.#comparison;
  }

  /** Whether the first pane draws both runs. */
  get #merged() {
    return compareMode(this.comparison) !== "sides";
  }

  get #quantity() {
    return compareMode(this.comparison) === "difference" ? "difference" : "signal";
  }

  setView(view) {
    this.#view = view;
    this.redraw();
  }

  choosePeak(pane, id) {
    [this.active, this.#chosen] = [pane, id === null ? null : { run: pane.run, id }];
    this.redraw();
  }

  /** A peak that was clicked in a picture, or none. */
  pick(pane, peak) {
    this.choosePeak(peak?.ofB ? this.both[1] : pane, peak?.id ?? null);
  }

  /** Choose a peak, and bring it into view. */
  #goTo(pane, id) {
    this.choosePeak(pane, id);
    const picture = this.#merged ? this.both[0] : pane;
    if (this.markedIn(picture)) picture.reveal(this.markedIn(picture));
  }

  /** In the other pane, the chosen peak's partner; its namesake if the runs are not aligned. */
  chosenIn(pane) {
    const peak =
      this.#chosen?.run === this.active.run && this.#chosen?.run.peaks.get(this.#chosen.id);
    if (!peak || pane === this.active) return peak || null;
    if (this.comparison?.about)
      return pane.run.peaks.get(this.#change()?.[this.#side(pane)]) ?? null;
    return (
      (peak.name && [...pane.run.peaks.values()].find(({ name }) => name === peak.name)) || null
    );
  }

  /** What to ring in a picture, which in one of both runs may be a peak that only B has. */
  markedIn(pane) {
    const onlyInB = this.#merged && this.comparison.onlyInB.get(this.#change()?.b);
    return this.chosenIn(pane) || onlyInB || null;
  }

  #side(pane) {
    return pane === this.both[0] ? "a" : "b";
  }

  #change() {
    return this.comparison.changeOf(this.#side(this.active), this.chosenIn(this.active));
  }

  /** Draw, if what has been fetched has changed anything. */
  update() {
    const { comparison } = this;
    const version = comparison?.version;
    comparison?.refresh().then(() => comparison.version === version || this.redraw());
    const runs = this.panes.map(({ run, note }) => [
      run?.id,
      run?.version,
      run?.peakVersion,
      run?.about?.edition,
      run?.about?.outcome,
      note,
    ]);
    const state = JSON.stringify([this.menu, runs]);
    if (state !== this.#drawn) this.redraw();
    this.#drawn = state;
  }

  redraw() {
    if (this.#drawing) return;
    this.#drawing = true;
    requestAnimationFrame(() => {
      this.#drawing = false;
      this.#draw();
    });
  }

  #draw() {
    const { panes, comparison } = this;
    const drawn = this.#merged ? panes.slice(0, 1) : panes;
    if (!panes.includes(this.active)) this.active = panes[0];
    $("#panes").classList.toggle("comparing", panes.length > 1);
    $("#panes").classList.toggle("merged", this.#merged);
    for (const pane of this.both) {
      pane.root.hidden = !panes.includes(pane);
      pane.root.classList.toggle("active", pane === this.active);
      pane.showHeading(this.menu, drawn.includes(pane));
    }
    const ready = panes.filter((pane) => pane.ready);
    const axes = ready.length && this.#offerChoices(ready.map((pane) => pane.run));
    showCompareBar(comparison, axes === "trace");
    const pictures = ready.filter((pane) => drawn.includes(pane));
    if (pictures.length) this.#drawPictures(pictures, axes);
    const [{ run }, chosen] = [this.active, this.chosenIn(this.active)];
    this.#showTable(run, chosen);
    showBalance(run?.about?.shares ?? []);
    this.detail.show(run, chosen);
    document.dispatchEvent(new CustomEvent("drawn", { detail: { pane: this.active, chosen } }));
  }

  #showTable(run, chosen) {
    const { comparison } = this;
    const ofChanges = listsChanges(comparison);
    [$("#changes").hidden, $("#peaks").hidden] = [!ofChanges, ofChanges];
    if (ofChanges) this.changes.show(comparison.changes, run.about.period_s, this.#change());
    const inView = $("#in-view").checked ? this.#idsInView() : null;
    this.table.show([...(run?.peaks.values() ?? [])], chosen, inView);
    // Two pictures need the room more than the table does.
    const rem =
      this.panes.length > 1 && !this.#merged ? 0 : (ofChanges ? this.changes : this.table).rem;
    $("main").style.setProperty("--table-width", `${rem}rem`);
  }

  #idsInView() {
    const [first] = this.both;
    if (!this.#merged || this.active === first) return this.active.idsInView();
    const [ofA, ofB] = [first.idsInView(), first.idsInView(true)];
    const seen = this.comparison.changes.filter(({ a, b }) => ofA.has(a) || ofB.has(b));
    return new Set(seen.map(({ b }) => b));
  }

  #colouring(run, runs) {
    const { comparison } = this;
    const alike = this.#merged
      ? [run, comparison.aligned]
      : runs.filter(({ about }) => about.unit === run.about.unit);
    $("#colour").value = this.#colours[this.#quantity];
    const scale = colourScale(alike, $("#colour").value === "log", Number($("#gain").value));
    if (!this.#merged) return oneRun(run, scale);
    return this.#quantity === "difference"
      ? diverging(comparison.difference, scale)
      : overlaid(run, comparison.aligned, scale);
  }

  #drawPictures(panes, axes) {
    const runs = panes.map((pane) => pane.run);
    const projections = runs.map((run) => projectionOf(run, axes, Number($("#roll").value)));
    const widest = (axis) =>
      projections[0].home[axis] &&
      span(
        projections.map(({ home }) => home[axis]),
        0,
        0,
      );
    const home = { x: widest("x"), y: widest("y") };
    const overlapsHome = this.#view?.x[0] < home.x[1] && this.#view?.x[1] > home.x[0];
    if (axes !== this.axes || !overlapsHome) this.#view = null;
    this.axes = axes;
    panes.forEach((pane, n) => {
      pane.draw(projections[n], {
        home,
        view: this.#view ?? home,
        colouring: this.#colouring(pane.run, runs),
        others: this.#merged ? [...this.comparison.onlyInB.values()] : [],
        changed: this.#merged ? this.comparison.mostChanged() : [],
        names: $("#names").checked,
        marks: $("#marks").checked,
        chosen: this.markedIn(pane),
      });
    });
  }

  /** Offer only what every run in sight has. Gives the axes to use. */
  #offerChoices(runs) {
    const filters = runs[0].about.filters.filter((name) =>
      runs.every(({ about }) => about.filters.includes(name)),
    );
    const named = (name) => [name, name === "mean" ? "All wavelengths" : name];
    setOptions($("#filter"), filters.map(named), runs[0].filter);
    $("#filter").parentElement.hidden = filters.length < 2;
    if (!filters.includes(this.filter)) {
      this.filter = "mean";
      this.chooseRun();
    }
    const [modulated, indexed] = [
      runs.every(({ about }) => about.period_s),
      runs.every(hasIndices),
    ];
    $("#axes").parentElement.hidden = !modulated;
    $("#axes [value=indices]").disabled = !indexed;
    if ($("#axes").value === "indices" && !indexed) $("#axes").value = "seconds";
    const axes = modulated ? $("#axes").value : "trace";
    for (const label of document.querySelectorAll(".for-plane")) label.hidden = axes === "trace";
    $("#roll").disabled = axes !== "seconds";
    return axes;
  }
}
