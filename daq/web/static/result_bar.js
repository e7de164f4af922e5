// The bar above the picture: the state of the result's review, and all that can be done to it.

import { integrating, merging, openBackground, openDelete, splitting } from "./corrections.js";
import { $, element } from "./dom.js";
import { openExport } from "./exporting.js";
import { button, field, note, openDialog } from "./forms.js";
import { openLearn } from "./learn.js";
import { complain } from "./notice.js";
import { followOperator, operatorInput, operatorName, setOperatorName } from "./operator.js";
import { drawingRegion, openRegions } from "./regions.js";
import { openRename } from "./rename.js";
import { Reprocessing } from "./reprocess.js";
import { Review } from "./review.js";
import { isBackground } from "./run.js";
import { openTotals } from "./totals.js";

const STATES = {
  automatic: "Not reviewed",
  corrected: "Corrected",
  reviewed: "✓ Reviewed",
  changed: "⚠ Changed since review",
};
const group = (...parts) => element("div", { className: "group" }, ...parts);

export class ResultBar {
  #pane = null;
  #chosen = null;
  #review = null;
  /** A correction for which the mouse is wanted in the picture. */
  #task = null;
  /** The peak to choose once the edition that holds it has been loaded. */
  #coming = null;
  #opening = false;

  constructor(workspace) {
    this.workspace = workspace;
    this.reprocessing = new Reprocessing((id) => {
      if (id && id === this.#pane?.run?.id) workspace.choosePeak(this.#pane, null);
      workspace.chooseRun();
      this.#show();
    });
    $("main").before(this.#build());
    this.#show();
    document.addEventListener("drawn", ({ detail }) => this.#follow(detail.pane, detail.chosen));
    document.addEventListener("keydown", ({ key }) => {
      if (key === "Escape" && !$("dialog[open]")) this.#leave();
    });
  }

  #build() {
    const act = (text, title, work) => button(text, () => this.#open(work), { title });
    const task = (text, title, begin) =>
      act(text, title, () => this.#enter(begin(() => this.#leave())));
    const b = (this.buttons = {
      state: act("", "", () => this.#review.showSteps()),
      undo: act("Undo…", "Take back the last step", () => this.#review.undo()),
      approve: act("Mark as reviewed…", "", () => this.#review.approve()),
      integrate: task("Integrate", "Draw a peak that was missed or wrongly bounded", (leave) =>
        integrating(this.#review, this.#pane, leave),
      ),
      rename: act("Rename…", "Give another name, or none", () =>
        openRename(this.#review, this.#chosen),
      ),
      merge: task("Merge", "Make one peak of several", (leave) =>
        merging(this.#review, this.#chosen, leave),
      ),
      split: task("Split", "Make two peaks of it", (leave) =>
        splitting(this.#review, this.#pane, this.#chosen, leave),
      ),
      delete: act("Delete…", "", () => openDelete(this.#review, this.#chosen)),
      background: act("", "", () => openBackground(this.#review, this.#chosen)),
      learn: act("Add to library…", "", () => openLearn(this.#pane.run, this.#chosen)),
      totals: act("Class totals", "", () => openTotals(this.#pane.run)),
      regions: act("Regions", "Total the signal in polygons", () => this.#openRegions()),
      reprocess: act("Reprocess…", "", () => this.reprocessing.open(this.#pane.run)),
      export: act("Export…", "", () => openExport(this.#pane.run, this.#chosen)),
    });
    b.state.id = "review-state";
    const operator = button("", askOperator, { id: "operator" });
    followOperator((name) => (operator.textContent = name ? `Operator: ${name}` : "Operator…"));
    this.parts = {
      review: group(b.state, b.undo, b.approve, b.integrate),
      peak: group(b.rename, b.merge, b.split, b.delete, b.background, b.learn),
      hint: element("span", { className: "aside" }),
      task: group(),
      result: group(b.totals, b.regions, b.reprocess, b.export),
    };
    const { review, peak, hint, task: asking, result } = this.parts;
    const middle = element("div", { className: "either" }, peak, hint);
    const end = element("div", { className: "group end" }, result, operator);
    const bar = element("nav", { id: "result-bar", ariaLabel: "Result" });
    bar.append(review, middle, asking, end, this.reprocessing.root);
    return bar;
  }

  #openRegions() {
    const [pane, leave] = [this.#pane, () => this.#leave()];
    const reprocess = (changes) => this.reprocessing.begin(pane.run, changes);
    const draw = (about) => this.#enter(drawingRegion(pane, about, reprocess, leave));
    return openRegions(pane.run, draw, reprocess);
  }

  /** Some dialogs fetch first, and a double click must not open two. */
  async #open(work) {
    if (this.#opening) return;
    this.#opening = true;
    try {
      await work();
    } catch (error) {
      complain(error.message);
    } finally {
      this.#opening = false;
    }
  }

  #follow(pane, chosen) {
    [this.#pane, this.#chosen] = [pane, chosen];
    const run = pane.run?.about?.stored ? pane.run : null;
    if (!run || !this.#review?.isOf(run)) {
      if (this.#task && run === this.#review?.run && !$("dialog[open]")) {
        complain("Someone else has changed this result meanwhile. Look at it, and begin again.");
      }
      this.#leave();
      this.#review = run && new Review(run, this);
    }
    const coming = this.#coming;
    if (coming && (coming.run !== run || coming.after !== run.about.edition)) {
      this.#coming = null;
      if (coming.run === run) this.workspace.choosePeak(pane, coming.id);
    }
    this.#task?.choose?.(chosen);
    this.#show();
  }

  wants(review) {
    return review === this.#review;
  }

  loaded() {
    this.#show();
  }

  changed(review, ids) {
    this.#coming = { run: review.run, after: review.edition, id: ids[0] ?? null };
    this.workspace.chooseRun();
    this.#follow(this.#pane, this.#chosen);
  }

  #enter(task) {
    this.#task = task;
    this.parts.task.replaceChildren(
      ...(task?.parts ?? []),
      button("Cancel", () => this.#leave()),
    );
    this.#show();
  }

  #leave() {
    if (!this.#task) return;
    this.#task.end?.();
    this.#task = null;
    this.parts.task.replaceChildren();
    this.#show();
  }

  #show() {
    const [{ buttons, parts }, review, chosen] = [this, this.#review, this.#chosen];
    const [record, offered] = [review?.record, Boolean(review) && !this.#task];
    parts.review.hidden = parts.result.hidden = !offered;
    // The buttons keep their room, so that the picture does not move when a peak is chosen.
    parts.peak.hidden = !offered;
    parts.peak.style.visibility = chosen ? "" : "hidden";
    parts.peak.parentElement.hidden = Boolean(this.#task);
    parts.task.hidden = !this.#task;
    parts.hint.hidden = Boolean(review && chosen);
    parts.hint.textContent = review
      ? "Choose a peak to correct it, or to add it to a library."
      : "A run can be corrected, reprocessed and exported once it has its result.";
    const unsettled = !record || this.#coming !== null;
    for (const name of ["state", "approve", "rename", "merge", "delete", "background"]) {
      buttons[name].disabled = unsettled;
    }
    buttons.integrate.disabled = buttons.split.disabled = unsettled || !this.#pane.frame;
    buttons.undo.disabled = unsettled || !review.undoable().length;
    buttons.approve.disabled = unsettled || record.state === "reviewed";
    buttons.regions.disabled = this.reprocessing.running || !this.#pane?.frame;
    buttons.reprocess.disabled = this.reprocessing.running;
    buttons.background.textContent =
      chosen && isBackground(chosen) ? "Not background…" : "Background…";
    if (record) showState(buttons.state, record);
    else if (review?.failure)
      showState(buttons.state, { state: "unknown", state_text: review.failure, steps: [] });
  }
}

function showState(badge, { state, state_text, steps }) {
  const misfits = steps.filter(({ status }) => status === "does not fit").length;
  const lost = misfits ? ` · ⚠ ${misfits} ${misfits > 1 ? "do" : "does"} not fit` : "";
  badge.textContent = (STATES[state] ?? "⚠ Review unknown") + lost;
  badge.title = `${state_text}\nClick for the list of steps.`;
  badge.dataset.state = state;
  badge.classList.toggle("warn", misfits > 0);
}

function askOperator() {
  const input = operatorInput({ value: operatorName() });
  const parts = [
    field("Operator", input),
    note("Runs, commands and corrections from this browser are recorded under this name."),
  ];
  openDialog("Who is at this browser?", parts, {
    action: "Remember",
    submit: () => setOperatorName(input.value),
  });
}
