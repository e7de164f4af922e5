// The panes, the table and the detail, and what they share: the view and the chosen peak.

import { showBalance } from "./balance.js";
import { Detail } from "./detail.js";
import { $, setOptions } from "./dom.js";
import { span } from "./frame.js";
import { colourScale } from "./heatmap.js";
import { Pane } from "./pane.js";
import { hasIndices, projectionOf } from "./projection.js";
import { PeakTable } from "./table.js";

export class Workspace {
  filter = "mean";
  /** [value, text] for each run that may be opened. */
  menu = [];
  #view = null;
  #chosen = null;
  #drawing = false;
  #drawn = "";

  /** `reload` is called when something is wanted that has not been fetched. */
  constructor(reload) {
    this.chooseRun = reload;
    this.both = [new Pane(this), new Pane(this)];
    this.active = this.both[0];
    const choose = (id) => {
      this.choosePeak(this.active, id);
      if (this.chosenIn(this.active)) this.active.reveal(this.chosenIn(this.active));
    };
    this.table = new PeakTable(choose);
    this.detail = new Detail(choose);
    $("#filter").onchange = (event) => {
      this.filter = event.target.value;
      reload();
    };
    $("#compare").onchange = reload;
    for (const id of ["#axes", "#roll"]) $(id).oninput = () => this.setView(null);
    for (const id of ["#colour", "#gain", "#names", "#marks", "#in-view"])
      $(id).oninput = () => this.redraw();
    $("#whole").onclick = () => this.setView(null);
    new ResizeObserver(() => {
      this.redraw();
      this.detail.draw();
    }).observe($("#panes"));
  }

  get panes() {
    return this.both.slice(0, $("#compare").checked ? 2 : 1);
  }

  setView(view) {
    this.#view = view;
    this.redraw();
  }

  choosePeak(pane, id) {
    [this.active, this.#chosen] = [pane, id === null ? null : { run: pane.run, id }];
    this.redraw();
  }

  /** In the other pane, the chosen peak's namesake. */
  chosenIn(pane) {
    const peak =
      this.#chosen?.run === this.active.run && this.#chosen?.run.peaks.get(this.#chosen.id);
    if (!peak || pane === this.active) return peak || null;
    return (
      (peak.name && [...pane.run.peaks.values()].find(({ name }) => name === peak.name)) || null
    );
  }

  /** Draw, if what has been fetched has changed anything. */
  update() {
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
    const { panes } = this;
    if (!panes.includes(this.active)) this.active = panes[0];
    $("#panes").classList.toggle("comparing", panes.length > 1);
    for (const pane of this.both) {
      pane.root.hidden = !panes.includes(pane);
      pane.root.classList.toggle("active", pane === this.active);
      pane.showHeading(this.menu);
    }
    const ready = panes.filter((pane) => pane.ready);
    if (ready.length) this.#drawPictures(ready);
    const [{ run }, chosen] = [this.active, this.chosenIn(this.active)];
    this.table.show(
      [...(run?.peaks.values() ?? [])],
      chosen,
      $("#in-view").checked ? this.active.idsInView() : null,
    );
    showBalance(run?.about?.shares ?? []);
    this.detail.show(run, chosen);
    document.dispatchEvent(new CustomEvent("drawn", { detail: { pane: this.active, chosen } }));
  }

  #drawPictures(panes) {
    const runs = panes.map((pane) => pane.run);
    const axes = this.#offerChoices(runs);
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
      const alike = runs.filter(({ about }) => about.unit === pane.run.about.unit);
      pane.draw(projections[n], {
        home,
        view: this.#view ?? home,
        scale: colourScale(alike, $("#colour").value === "log", Number($("#gain").value)),
        names: $("#names").checked,
        marks: $("#marks").checked,
        chosen: this.chosenIn(pane),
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
